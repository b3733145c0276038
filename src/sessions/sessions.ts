// Finds or creates the session for a message. A caller and a team form a pair, and the pair's messages go to its
// "ongoing" session by default. A team's `session` setting (its pin) names the conversation to start that from.
import { agentEntry } from '../agents/catalog.ts';
import { settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import { ensurePrivateDirectory } from '../base/private-directory.ts';
import { clip } from '../base/text.ts';
import { hostOf } from '../config/remote.ts';
import type { ConfigSource } from '../config/source.ts';
import { builtInTeam, isBuiltInTeam } from '../config/supervisor.ts';
import { admitsCaller, buildTeamForDirectory, findTeam, sameName } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import { workdirOf } from '../config/workdir.ts';
import type { Hosts } from '../hosts/hosts.ts';
import type { Session } from '../store/sessions.ts';
import type { Store } from '../store/store.ts';
import { createPlan, matchesOptions, type Plan, type RunOptions, resolveAgent } from './plan.ts';
import type { Pool } from './pool.ts';

interface Deps {
  config: ConfigSource;
  store: Store;
  pool: Pool;
  hosts: Hosts;
}

export interface SessionChoice {
  /** `new`, `latest` or an id. The default is the pair's ongoing session. */
  session?: string;
  agent?: string;
  /** The conversation id that `findLatest` returned. */
  latest?: string;
  /** Refuses a conversation that belongs to another caller. */
  ownOnly?: boolean;
}

interface CreateOptions {
  /** Whether the session becomes the pair's default. */
  ongoing: boolean;
  agent?: string;
  /** The id of a conversation or session whose history the new session starts with. */
  forkFrom?: string;
}

/** The position in the pool's queue for waking an agent, which is less urgent than any job. */
const AFTER_ALL_JOBS = Number.POSITIVE_INFINITY;
/** Time for the pool to stop an idle process, when waking needs its slot. */
const EVICTION_ALLOWANCE_MS = 5000;

/** Returns `id`, or throws if it is not a well-formed session id. */
export function checkSessionId(id: string): string {
  if (/^\w[\w-]{0,99}$/.test(id)) return id;
  throw new IrisError('invalid_input', `"${clip(id, 100)}" is not a session.`, 'Give "new", "latest" or an id.');
}

/** Returns the id that a `session` argument refers to, or undefined if it names no existing conversation. */
function resolveConversationId(choice: string | undefined, latest: string | undefined): string | undefined {
  if (choice === 'latest') return latest;
  return !choice || choice === 'new' ? undefined : checkSessionId(choice);
}

/** Decides which conversation a message belongs to. */
export class Sessions {
  readonly #deps: Deps;
  /** The running searches of `findLatest`. Concurrent calls share a search, which also keeps them in order. */
  readonly #searches = new Map<string, Promise<string>>();

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  agentOf(team: Team, agent?: string): Pick<Plan, 'driver' | 'program'> {
    return resolveAgent(this.#deps.hosts, this.#deps.config.current, team, workdirOf(team), agent);
  }

  /**
   * Finds the id of the newest conversation in the team's directory, which may require starting the agent. Returns
   * undefined when `open` will not need that id.
   */
  findLatest(
    from: string,
    team: Team,
    { session, agent = team.agent }: SessionChoice = {},
  ): Promise<string> | undefined {
    if ((session ?? team.session) !== 'latest') return undefined;
    if (!session && this.#findOngoing(from, team)) return undefined;
    const key = JSON.stringify([team.name, agent]);
    const search =
      this.#searches.get(key) ?? this.#findNewestConversation(team, agent).finally(() => this.#searches.delete(key));
    this.#searches.set(key, search);
    return search;
  }

  /** Returns the session that a message belongs to, and creates it if needed. */
  open(
    from: string,
    team: Team,
    { session: choice, agent = team.agent, latest, ownOnly }: SessionChoice = {},
  ): Session {
    const { store, config } = this.#deps;
    // Throws for an unknown agent.
    agentEntry(config.current, agent);
    if (isBuiltInTeam(team.name)) ensurePrivateDirectory(team.path);
    if (choice === undefined) return this.#openOngoing(from, team, agent, latest);
    const id = resolveConversationId(choice, latest);
    if (id === undefined) return this.#create(from, team, { ongoing: false, agent });

    const existing = store.sessions.get(store.conversations.findById(id)?.sessionId ?? id);
    const belongsToCaller = existing !== undefined && sameName(existing.from, from);
    // An id is either given by the caller, or found through `latest`.
    const isExplicitId = id === choice;
    if (ownOnly && !belongsToCaller) {
      const message = `That conversation is not one of ${from}'s.`;
      throw new IrisError('forbidden', message, 'Leave out `session`, or give "new".');
    }
    if (existing && sameName(existing.to, team.name) && (isExplicitId || belongsToCaller)) return existing;
    if (existing && isExplicitId) {
      const message = `Session ${id} is with ${existing.to}, not ${team.name}.`;
      throw new IrisError('not_found', message, `Send the message to ${existing.to}.`);
    }
    // A person may have the conversation open, and nothing locks it, so it is forked and never written to.
    const earlierFork = isExplicitId ? store.sessions.findFork(from, team.name, id) : undefined;
    return earlierFork ?? this.#create(from, team, { ongoing: false, agent, forkFrom: id });
  }

  /** Returns the session with this id, or without an id the pair's ongoing session. Never creates a session. */
  find(from: string, team: Team, id?: string): Session | undefined {
    const { sessions } = this.#deps.store;
    if (id === undefined) return sessions.ongoing(from, team.name, workdirOf(team).key);
    const session = sessions.get(id);
    if (session && sameName(session.to, team.name)) return session;
    const message = `${team.name} has no session ${clip(id, 100)}.`;
    throw new IrisError('not_found', message, "Each job's reply has its sessionId; list_jobs shows them.");
  }

  /** Begins a new ongoing session. The previous session keeps its history, and its jobs continue. */
  reboot(from: string, team: Team): Session {
    const previous = this.find(from, team);
    this.#deps.pool.stopIdle((plan) => plan.session.id === previous?.id, 'rebooted');
    return this.#create(from, team, { ongoing: true });
  }

  /** Returns the plan for running a session under the current config. */
  plan(sessionId: string, options: RunOptions = {}): Plan {
    const { config, store, hosts } = this.#deps;
    const warm = this.#warmPlan(sessionId);
    if (warm && matchesOptions(warm, options)) return warm;
    const session = store.sessions.get(sessionId) as Session;
    return createPlan(hosts, config.current, this.teamOf(session), session, options);
  }

  /** Returns a memoized `plan`, which makes a new plan only when the config has changed. */
  planner(sessionId: string, options: RunOptions): () => Plan {
    let cached: Plan | undefined;
    return () => {
      if (cached?.config !== this.#deps.config.current) cached = this.plan(sessionId, options);
      return cached;
    };
  }

  teamOfSessionId(sessionId: string): Team {
    return this.#warmPlan(sessionId)?.team ?? this.teamOf(this.#deps.store.sessions.get(sessionId) as Session);
  }

  teamOf(session: Session): Team {
    const config = this.#deps.config.current;
    if (isBuiltInTeam(session.to)) return builtInTeam(config, session.to);
    const team = session.directory ? buildTeamForDirectory(config, session.directory) : findTeam(config, session.to);
    if (team) return team;
    const hint = 'Add the team again with `iris add-team`, then send the message again.';
    throw new IrisError('unknown_team', `${session.to} was removed from the config before this job began.`, hint);
  }

  /** If this session is new only because its team's directory has changed, returns the pair's previous session. */
  findSessionBeforeMove(sessionId: string): Session | undefined {
    const { sessions } = this.#deps.store;
    const session = sessions.get(sessionId);
    if (!session?.ongoing || session.turns > 0) return undefined;
    return sessions.ongoingBeforeMove(session);
  }

  /** Starts the process of the pair's ongoing session, with no model call. When all slots are busy, it is queued. */
  async wake(from: string, team: Team): Promise<{ sessionId: string; state: 'awake' | 'queued' }> {
    const { pool, config, hosts } = this.#deps;
    const { id } = this.open(from, team, { latest: await this.findLatest(from, team) });
    // Connecting first distinguishes an unreachable host from a full pool.
    if (team.remote) await config.loadRemoteTeamFiles(team, (await hosts.of(team).connect()).disk);
    const plan = this.plan(id);
    const leased = pool.leasedProcess(id);
    const mustQueue = !leased && pool.isSaturated(hostOf(team));
    const maxWaitMs = mustQueue ? 0 : team.spawnTimeout + team.sessionInitTimeout + EVICTION_ALLOWANCE_MS;
    const ready =
      leased?.ready ??
      pool.acquire(plan, AFTER_ALL_JOBS).then(({ process, release }) => process.ready.finally(release));
    const isAwake = await settlesWithin(ready, maxWaitMs);
    return { sessionId: id, state: isAwake ? 'awake' : 'queued' };
  }

  /** Wakes the `prewarm` teams for a caller that has connected, but never at the cost of a warm process. */
  prewarm(from: string): void {
    const { config, pool } = this.#deps;
    for (const team of config.current.teams) {
      if (!team.prewarm || sameName(team.name, from)) continue;
      if (admitsCaller(config.current, team, from) && pool.hasFreeSlot(hostOf(team))) {
        this.wake(from, team).catch(ignoreError("prewarming a team's agent"));
      }
    }
  }

  /**
   * Returns the plan of the session's running process, if it was made from the current config. A bare directory's plan
   * is never reused, because the config does not track that directory's settings files.
   */
  #warmPlan(sessionId: string): Plan | undefined {
    const plan = this.#deps.pool.planOf(sessionId);
    return plan?.config === this.#deps.config.current && plan.team.configured ? plan : undefined;
  }

  /** Returns the pair's ongoing session, unless the team has since been pinned to another conversation. */
  #findOngoing(from: string, team: Team): Session | undefined {
    const ongoing = this.#deps.store.sessions.ongoing(from, team.name, workdirOf(team).key);
    return !team.session || ongoing?.pin === team.session ? ongoing : undefined;
  }

  #openOngoing(from: string, team: Team, agent: string, latest: string | undefined): Session {
    const ongoing = this.#findOngoing(from, team);
    if (!ongoing) {
      const pinnedId = resolveConversationId(team.session, latest);
      return this.#create(from, team, { ongoing: true, agent, forkFrom: pinnedId });
    }
    // A session from an older database format has no directory yet.
    if (ongoing.workdir === null) return this.#deps.store.sessions.setWorkdir(ongoing, workdirOf(team).key);
    return ongoing;
  }

  async #findNewestConversation(team: Team, agent: string): Promise<string> {
    const { driver, program } = this.agentOf(team, agent);
    const located = await program.locate();
    const conversations = await driver.listConversations(located, 1);
    if (conversations?.[0]) return conversations[0].id;
    const message = conversations
      ? `${located.title} has no conversation in ${program.workdir.path} yet.`
      : `${located.title} cannot list its conversations.`;
    throw new IrisError('not_found', message, 'Leave out `session` to begin one.');
  }

  #create(from: string, team: Team, { ongoing, agent = team.agent, forkFrom }: CreateOptions): Session {
    const { sessions, conversations, transaction } = this.#deps.store;
    return transaction(() => {
      const session = sessions.create({
        from,
        to: team.name,
        directory: team.configured ? null : team.path,
        workdir: workdirOf(team).key,
        ongoing: ongoing ? 1 : 0,
        pin: ongoing && team.session ? team.session : null,
        forkedFrom: forkFrom ?? null,
      });
      if (forkFrom) {
        // A pin may name a session, which the agent knows by another id.
        const conversationId = conversations.get({ sessionId: forkFrom, agent })?.id ?? forkFrom;
        conversations.open({ sessionId: session.id, agent }, conversationId);
      }
      return session;
    });
  }
}
