import { agentEntry } from '../agents/catalog.ts';
import { ignore, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { privateDirectory } from '../base/private.ts';
import { clip } from '../base/text.ts';
import { hostOf } from '../config/remote.ts';
import type { ConfigSource } from '../config/source.ts';
import { builtInTeam, isBuiltInTeam } from '../config/supervisor.ts';
import { admitsCaller, directoryTeam, findTeam, sameName } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import { workdirOf } from '../config/workdir.ts';
import type { Hosts } from '../hosts/hosts.ts';
import type { Session } from '../store/sessions.ts';
import type { Store } from '../store/store.ts';
import { agentFor, isPlanFor, type Plan, planFor, type RunOptions } from './plan.ts';
import type { Pool } from './pool.ts';

interface Deps {
  config: ConfigSource;
  store: Store;
  pool: Pool;
  hosts: Hosts;
}

export interface Choice {
  /** `new`, `latest` or an id. With none, it is the pair's ongoing session. */
  session?: string;
  agent?: string;
  /** What `findLatest` gave. */
  latest?: string;
  /** Keeps a caller out of others' conversations. */
  ownOnly?: boolean;
}

/** Waking yields to every job. */
const AFTER_ALL_JOBS = Number.POSITIVE_INFINITY;
const EVICTION_MS = 5000;

export function checkId(id: string): string {
  if (/^\w[\w-]{0,99}$/.test(id)) return id;
  throw new IrisError('invalid_input', `"${clip(id, 100)}" is not a session.`, 'Give "new", "latest" or an id.');
}

function conversationNamed(choice: string | undefined, latest: string | undefined): string | undefined {
  if (choice === 'latest') return latest;
  return !choice || choice === 'new' ? undefined : checkId(choice);
}

/** Decides which conversation a message belongs to. */
export class Sessions {
  readonly #deps: Deps;
  /** Calls that share a search also keep their order. */
  readonly #searches = new Map<string, Promise<string>>();

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  agentOf(team: Team, agent?: string): Pick<Plan, 'driver' | 'program'> {
    return agentFor(this.#deps.hosts, this.#deps.config.current, team, workdirOf(team), agent);
  }

  /** The directory's newest conversation, if `open` is going to need it. That may take starting the agent. */
  findLatest(from: string, team: Team, { session, agent = team.agent }: Choice = {}): Promise<string> | undefined {
    if ((session ?? team.session) !== 'latest' || (!session && this.#ongoing(from, team))) return undefined;
    const key = JSON.stringify([team.name, agent]);
    const search = this.#searches.get(key) ?? this.#newest(team, agent).finally(() => this.#searches.delete(key));
    this.#searches.set(key, search);
    return search;
  }

  open(from: string, team: Team, { session: choice, agent = team.agent, latest, ownOnly }: Choice = {}): Session {
    const { store, config } = this.#deps;
    agentEntry(config.current, agent);
    if (isBuiltInTeam(team.name)) privateDirectory(team.path);
    const ongoing = choice === undefined && this.#ongoing(from, team);
    if (ongoing) return ongoing.workdir === null ? store.sessions.setWorkdir(ongoing, workdirOf(team).key) : ongoing;
    const id = conversationNamed(choice ?? team.session, latest);
    if (choice === undefined || id === undefined) return this.#create(from, team, choice === undefined, agent, id);
    const own = store.sessions.get(store.conversations.withId(id)?.sessionId ?? id);
    if (ownOnly && !(own && sameName(own.from, from))) {
      throw new IrisError(
        'forbidden',
        `That conversation is not one of ${from}'s.`,
        'Leave out `session`, or give "new".',
      );
    }
    if (own && sameName(own.to, team.name) && (id === choice || sameName(own.from, from))) return own;
    if (own && id === choice) {
      throw new IrisError(
        'not_found',
        `Session ${id} is with ${own.to}, not ${team.name}.`,
        `Send the message to ${own.to}.`,
      );
    }
    // A person may have it open, and nothing locks a conversation, so it is copied and never written to.
    return (id === choice && store.sessions.forkOf(from, team.name, id)) || this.#create(from, team, false, agent, id);
  }

  /** A session that exists: the one with this id, else the pair's ongoing one. */
  find(from: string, team: Team, id?: string): Session | undefined {
    const store = this.#deps.store.sessions;
    const session = id === undefined ? store.ongoing(from, team.name, workdirOf(team).key) : store.get(id);
    if (id === undefined || (session && sameName(session.to, team.name))) return session;
    const message = `${team.name} has no session ${clip(id, 100)}.`;
    throw new IrisError('not_found', message, "Each job's reply has its sessionId; list_jobs shows them.");
  }

  /** Begins a new ongoing session. The last one keeps its history, and its jobs go on. */
  reboot(from: string, team: Team): Session {
    const old = this.find(from, team);
    this.#deps.pool.stopIdle((plan) => plan.session.id === old?.id, 'rebooted');
    return this.#create(from, team, true);
  }

  /** How to run a session under the config that is now in force. */
  plan(sessionId: string, terms: RunOptions = {}): Plan {
    const { config, store, hosts } = this.#deps;
    const warm = this.#warmPlan(sessionId);
    if (warm && isPlanFor(warm, terms)) return warm;
    const session = store.sessions.get(sessionId) as Session;
    return planFor(hosts, config.current, this.teamOf(session), session, terms);
  }

  /** The same, for one who asks often: the plan is made anew only when the config has changed. */
  planner(sessionId: string, terms: RunOptions): () => Plan {
    let last: Plan | undefined;
    return () => {
      if (last?.config !== this.#deps.config.current) last = this.plan(sessionId, terms);
      return last;
    };
  }

  teamIn(sessionId: string): Team {
    return this.#warmPlan(sessionId)?.team ?? this.teamOf(this.#deps.store.sessions.get(sessionId) as Session);
  }

  teamOf(session: Session): Team {
    const config = this.#deps.config.current;
    if (isBuiltInTeam(session.to)) return builtInTeam(config, session.to);
    const team = session.directory ? directoryTeam(config, session.directory) : findTeam(config, session.to);
    if (team) return team;
    const hint = 'Add the team again with `iris add-team`, then send the message again.';
    throw new IrisError('unknown_team', `${session.to} was removed from the config before this job began.`, hint);
  }

  /** If this session is new only because its team has moved, the one that the pair was using before. */
  leftBehindBy(sessionId: string): Session | undefined {
    const { sessions } = this.#deps.store;
    const session = sessions.get(sessionId);
    if (!session?.ongoing || session.turns > 0) return undefined;
    const previous = sessions.lastAnswered(session.from, session.to);
    return previous?.ongoing && previous.workdir !== session.workdir ? previous : undefined;
  }

  /** Starts the process of the pair's ongoing session, with no model call. When all slots are busy, it gets in line. */
  async wake(from: string, team: Team): Promise<{ sessionId: string; state: 'awake' | 'queued' }> {
    const { pool, config, hosts } = this.#deps;
    const { id } = this.open(from, team, { latest: await this.findLatest(from, team) });
    // A host that does not answer is then told from a pool that is full.
    if (team.remote) await config.loadRemoteTeamFiles(team, (await hosts.of(team).connect()).disk);
    const plan = this.plan(id);
    const inUse = pool.inUse(id);
    const patience =
      !inUse && pool.isSaturated(hostOf(team)) ? 0 : team.spawnTimeout + team.sessionInitTimeout + EVICTION_MS;
    const waking =
      inUse?.ready ?? pool.acquire(plan, AFTER_ALL_JOBS).then(({ process, release }) => process.ready.finally(release));
    return { sessionId: id, state: (await settlesWithin(waking, patience)) ? 'awake' : 'queued' };
  }

  /** Wakes the `prewarm` teams for a caller that has connected, but never at the cost of a warm process. */
  prewarm(from: string): void {
    const { config, pool } = this.#deps;
    for (const team of config.current.teams) {
      if (
        team.prewarm &&
        !sameName(team.name, from) &&
        admitsCaller(config.current, team, from) &&
        pool.hasFreeSlot(hostOf(team))
      ) {
        this.wake(from, team).catch(ignore);
      }
    }
  }

  /** That of the session's process, while it holds. A directory that is no team has files that the config does not follow. */
  #warmPlan(sessionId: string): Plan | undefined {
    const plan = this.#deps.pool.planOf(sessionId);
    return plan?.config === this.#deps.config.current && plan.team.configured ? plan : undefined;
  }

  /** A changed pin ends it. */
  #ongoing(from: string, team: Team): Session | undefined {
    const ongoing = this.#deps.store.sessions.ongoing(from, team.name, workdirOf(team).key);
    return !team.session || ongoing?.pin === team.session ? ongoing : undefined;
  }

  async #newest(team: Team, agent: string): Promise<string> {
    const { driver, program } = this.agentOf(team, agent);
    const launcher = await program.locate();
    const found = await driver.conversations(launcher, 1);
    if (found?.[0]) return found[0].id;
    const message = found
      ? `${launcher.title} has no conversation in ${program.workdir.path} yet.`
      : `${launcher.title} cannot list its conversations.`;
    throw new IrisError('not_found', message, 'Leave out `session` to begin one.');
  }

  #create(from: string, team: Team, ongoing: boolean, agent = team.agent, original?: string): Session {
    const { sessions, conversations, transaction } = this.#deps.store;
    return transaction(() => {
      const session = sessions.create({
        from,
        to: team.name,
        directory: team.configured ? null : team.path,
        workdir: workdirOf(team).key,
        ongoing: ongoing ? 1 : 0,
        pin: (ongoing && team.session) || null,
        forkedFrom: original ?? null,
      });
      // A pin may name a session, which the agent knows by another id.
      if (original) {
        conversations.open(
          { sessionId: session.id, agent },
          conversations.get({ sessionId: original, agent })?.id ?? original,
        );
      }
      return session;
    });
  }
}
