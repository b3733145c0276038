import { endsWithin, ignore } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import type { ConfigSource } from '../config/source.ts';
import { admitsCaller, directoryTeam, findTeam, sameName, type Team } from '../config/teams.ts';
import type { Session, SessionStore } from '../store/sessions.ts';
import type { Pool } from './pool.ts';
import { type Plan, planFor, runnableAgent, type Terms } from './setup.ts';

interface Deps {
  config: ConfigSource;
  store: SessionStore;
  pool: Pool;
}

/** Waking yields to every job. */
const AFTER_ALL_JOBS = Number.POSITIVE_INFINITY;
const EVICTION_MS = 5000;

/** Decides which conversation a message belongs to. */
export class Sessions {
  readonly #deps: Deps;

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  /** `choice` is `new`, `latest` or an id. With none, it is the pair's ongoing session. `ownOnly` keeps a caller out of others' conversations. */
  open(from: string, team: Team, choice?: string, { ownOnly = false } = {}): Session {
    const { store, config } = this.#deps;
    runnableAgent(config.current, team);
    if (choice === undefined) {
      const ongoing = store.ongoing(from, team.name);
      if (ongoing && (!team.session || ongoing.pin === team.session)) return ongoing;
      return this.#create(from, team, true, team.session && this.#conversation(team, team.session));
    }
    const id = this.#conversation(team, choice);
    if (id === undefined) return this.#create(from, team, false);
    const own = store.get(id);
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
    return (id === choice && store.forkOf(from, team.name, id)) || this.#create(from, team, false, id);
  }

  /** A session that exists: the one with this id, else the pair's ongoing one. */
  find(from: string, team: Team, id?: string): Session | undefined {
    const { store } = this.#deps;
    const session = id === undefined ? store.ongoing(from, team.name) : store.get(id);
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
  plan(sessionId: string, terms: Terms = {}): Plan {
    const config = this.#deps.config.current;
    const session = this.#deps.store.get(sessionId) as Session;
    const team = session.directory ? directoryTeam(config, session.directory) : findTeam(config, session.to);
    if (team) return planFor(config, team, session, terms);
    const hint = 'Add the team again with `iris add-team`, then send the message again.';
    throw new IrisError('unknown_team', `${session.to} was removed from the config before this job began.`, hint);
  }

  /** Starts the process of the pair's ongoing session, with no model call. When all slots are busy, it gets in line. */
  async wake(from: string, team: Team): Promise<{ sessionId: string; state: 'awake' | 'queued' }> {
    const { pool } = this.#deps;
    const { id } = this.open(from, team);
    const inUse = pool.inUse(id);
    const patience = !inUse && pool.isSaturated ? 0 : team.spawnTimeout + team.sessionInitTimeout + EVICTION_MS;
    const waking =
      inUse?.ready ??
      pool.acquire(this.plan(id), AFTER_ALL_JOBS).then(({ process, release }) => process.ready.finally(release));
    return { sessionId: id, state: (await endsWithin(waking, patience)) ? 'awake' : 'queued' };
  }

  /** Wakes the `prewarm` teams for a caller that has connected, but never at the cost of a warm process. */
  prewarm(from: string): void {
    const { config, pool } = this.#deps;
    for (const team of config.current.teams) {
      if (team.prewarm && !sameName(team.name, from) && admitsCaller(config.current, team, from) && pool.hasFreeSlot)
        this.wake(from, team).catch(ignore);
    }
  }

  #conversation(team: Team, choice: string): string | undefined {
    if (choice === 'new') return undefined;
    if (choice !== 'latest') {
      if (/^\w[\w-]{0,99}$/.test(choice)) return choice;
      throw new IrisError(
        'invalid_input',
        `"${clip(choice, 100)}" is not a session.`,
        'Give "new", "latest" or an id.',
      );
    }
    const { driver, command } = runnableAgent(this.#deps.config.current, team);
    const latest = driver.latestConversation(command);
    if (latest) return latest;
    throw new IrisError(
      'not_found',
      `There is no conversation in ${team.path} yet.`,
      'Leave out `session` to begin one.',
    );
  }

  #create(from: string, team: Team, ongoing: boolean, forkedFrom?: string): Session {
    return this.#deps.store.create({
      from,
      to: team.name,
      directory: team.configured ? null : team.path,
      ongoing: ongoing ? 1 : 0,
      pin: (ongoing && team.session) || null,
      forkedFrom: forkedFrom || null,
    });
  }
}
