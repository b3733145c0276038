import { BehaviorSubject } from 'rxjs';
import { type Agent, type Conversation, ConversationMismatch } from '../agents/agent.ts';
import { withStderr } from '../agents/wire.ts';
import { endsWithin } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Child, Host } from '../hosts/host.ts';
import type { Session, SessionStore } from '../store/sessions.ts';
import type { Access, Pass } from './access.ts';
import type { Plan } from './setup.ts';

export type Phase = 'starting' | 'ready' | 'stopping' | 'gone';

export interface ProcessDeps {
  host: Host;
  access: Access;
  sessions: SessionStore;
  log: Log;
}

/** Enough to find that a conversation is lost, and then that its original is too. */
const MAX_STARTS = 3;

/** The process of one session, from its start until nothing of it is left. */
export class AgentProcess {
  readonly plan: Plan;
  readonly phase = new BehaviorSubject<Phase>('starting');
  readonly ready: Promise<Agent>;
  readonly startedAt = Date.now();
  pid: number | undefined;
  readonly #deps: ProcessDeps;
  readonly #gone: Promise<void>;
  #child: Child | undefined;
  #pass: Pass | undefined;

  constructor(plan: Plan, deps: ProcessDeps) {
    this.plan = plan;
    this.#deps = deps;
    this.ready = this.#start();
    this.#gone = this.#watch();
  }

  get mark(): string | undefined {
    return this.#child?.mark;
  }

  stop(reason: string): Promise<void> {
    if (this.phase.value === 'starting' || this.phase.value === 'ready') {
      this.#deps.log.info({ ...this.#fields, reason }, 'process stopping');
      this.phase.next('stopping');
      void this.#child?.stop();
    }
    return this.#gone;
  }

  get #fields(): object {
    return { team: this.plan.team.name, sessionId: this.plan.session.id, agentPid: this.pid };
  }

  async #start(): Promise<Agent> {
    const { sessions, log } = this.#deps;
    const { id } = this.plan.session;
    // Before anything is written into a directory that may not be there.
    this.#deps.host.check(this.plan.setup.command);
    this.#pass = await this.#deps.access.open(this.plan);
    if (this.phase.value !== 'starting')
      throw new IrisError('interrupted', 'The agent was stopped as it started.', 'Ask again.');
    let exists = false;
    for (let attempt = 1; ; attempt++) {
      const { started, forkedFrom, model, costTotal } = sessions.get(id) as Session;
      const resume = exists || started === 1;
      try {
        const agent = await this.#launch(this.#pass, {
          id,
          resume,
          forkOf: forkedFrom ?? undefined,
          hadNamedModel: !!model,
          costTotal,
        });
        if (this.phase.value === 'starting') this.phase.next('ready');
        log.info(this.#fields, 'process ready');
        return agent;
      } catch (error) {
        await this.#child?.stop();
        if (!(error instanceof ConversationMismatch) || attempt === MAX_STARTS || this.phase.value !== 'starting')
          throw error;
        exists = error.exists;
        if (exists) continue;
        if (!resume) {
          const message = `${this.plan.team.name} has no conversation ${forkedFrom}.`;
          throw new IrisError('not_found', message, 'Check the id or the team\'s pin, or use session: "new".');
        }
        sessions.markLost(id);
      }
    }
  }

  async #launch({ file }: Pass, conversation: Conversation): Promise<Agent> {
    const { driver, setup, team } = this.plan;
    const child = this.#deps.host.start(driver.command(setup, conversation, file));
    this.#child = child;
    const agent = driver.connect(child, setup, conversation);
    const appeared = child.started.then((pid) => {
      this.pid = pid;
    });
    const steps = [
      ['spawnTimeout', Promise.race([appeared, agent.ready])],
      ['sessionInitTimeout', agent.ready],
    ] as const;
    for (const [limit, step] of steps) {
      if (await endsWithin(step, team[limit])) continue;
      const message = `${team.name}'s agent was not ready after ${formatDuration(team[limit])} (${limit}).`;
      const hint = `Start the agent by hand in ${team.path} to see what holds it up, or raise ${limit}.`;
      throw new IrisError('agent_error', withStderr(message, child.stderr()), hint);
    }
    return agent;
  }

  async #watch(): Promise<void> {
    const { sessions, log } = this.#deps;
    await this.ready.catch((error: unknown) =>
      log.warn({ ...this.#fields, error: errorBody(error) }, 'process did not start'),
    );
    const exit = await this.#child?.exited;
    log.info({ ...this.#fields, ...exit }, 'process ended');
    try {
      this.#pass?.close();
      // A killed agent has not saved its running total.
      if (exit?.signal === 'SIGKILL') sessions.setCostTotal(this.plan.session.id, 0);
    } catch (error) {
      log.error({ ...this.#fields, error: errorBody(error) }, 'process not tidied up');
    }
    this.phase.next('gone');
    this.phase.complete();
  }
}
