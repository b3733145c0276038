import { BehaviorSubject } from 'rxjs';
import { type Agent, type Conversation, ConversationMismatch } from '../agents/agent.ts';
import type { LocatedProgram } from '../agents/program.ts';
import { withStderr } from '../agents/wire.ts';
import { ignore, settlesWithin } from '../base/async.ts';
import type { Directory } from '../base/disk.ts';
import { formatDuration } from '../base/duration.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Child } from '../hosts/host.ts';
import { learnProfile } from '../projects/profile.ts';
import type { ConversationKey, ConversationStore } from '../store/conversations.ts';
import type { CredentialIssuer, IssuedCredentials } from './credentials.ts';
import type { Plan } from './plan.ts';

export type Phase = 'starting' | 'ready' | 'stopping' | 'gone';

export interface Ready {
  agent: Agent;
  /** Its directory, on its machine. */
  directory: Directory;
}

export interface ProcessDeps {
  credentials: CredentialIssuer;
  conversations: ConversationStore;
  log: Log;
}

/** Enough to find that a conversation is lost, and then that its original is too. */
const MAX_STARTS = 3;

/** The process of one session, from its start until nothing of it is left. */
export class AgentProcess {
  readonly plan: Plan;
  readonly phase = new BehaviorSubject<Phase>('starting');
  readonly ready: Promise<Ready>;
  readonly startedAt = Date.now();
  pid: number | undefined;
  /** Whether it ever was. */
  wasReady = false;
  readonly #deps: ProcessDeps;
  readonly #gone: Promise<void>;
  readonly #unwanted = new AbortController();
  #child: Child | undefined;
  #credentials: IssuedCredentials | undefined;

  constructor(plan: Plan, deps: ProcessDeps) {
    this.plan = plan;
    this.#deps = deps;
    this.ready = this.#start();
    this.#gone = this.#watch();
  }

  get mark(): string | undefined {
    return this.#child?.mark;
  }

  get key(): ConversationKey {
    return { sessionId: this.plan.session.id, agent: this.plan.setup.agent };
  }

  stop(reason: string): Promise<void> {
    if (this.phase.value === 'starting' || this.phase.value === 'ready') {
      this.#deps.log.info({ ...this.#fields, reason }, 'process stopping');
      this.phase.next('stopping');
      this.#unwanted.abort();
      void this.#child?.stop();
    }
    return this.#gone;
  }

  get #fields(): object {
    return { team: this.plan.team.name, ...this.key, agentPid: this.pid };
  }

  async #start(): Promise<Ready> {
    const { conversations, log } = this.#deps;
    // Before anything is written into a directory that may not be there.
    const reaching = this.plan.program.locate();
    await settlesWithin(reaching, Number.POSITIVE_INFINITY, this.#unwanted.signal);
    this.#checkWanted();
    const launcher = await reaching;
    await this.plan.driver.checkMachine?.(this.plan.setup, launcher);
    const directory = { disk: launcher.machine.disk, root: launcher.command.cwd };
    this.#credentials = await this.#deps.credentials.issue(this.plan.session.id, launcher);
    let exists = false;
    for (let attempt = 1; ; attempt++) {
      this.#checkWanted();
      const { id, started, forkedFrom, model, costTotal } = conversations.open(this.key);
      const resume = exists || started === 1;
      try {
        const conversation = { id, resume, forkOf: forkedFrom ?? undefined, hadNamedModel: !!model, costTotal };
        const agent = await this.#launch(launcher, this.#credentials, conversation);
        if ((await agent.ready).blank) conversations.markBlank(this.key);
        this.wasReady = this.phase.value === 'starting';
        if (this.wasReady) this.phase.next('ready');
        log.info(this.#fields, 'process ready');
        learnProfile(this.plan.team, directory.disk, { once: true }).catch(ignore);
        return { agent, directory };
      } catch (error) {
        await this.#child?.stop();
        if (!(error instanceof ConversationMismatch) || attempt === MAX_STARTS || this.phase.value !== 'starting') {
          throw error;
        }
        exists = error.exists;
        if (exists) continue;
        if (!resume) {
          const message = `${this.plan.team.name} has no conversation ${forkedFrom}.`;
          throw new IrisError(
            'not_found',
            message,
            'list_sessions shows the ids. Check the team\'s pin, or use session: "new".',
          );
        }
        conversations.markLost(this.key);
      }
    }
  }

  #checkWanted(): void {
    if (this.phase.value !== 'starting') {
      throw new IrisError('interrupted', 'The agent was stopped as it started.', 'Ask again.');
    }
  }

  async #launch(launcher: LocatedProgram, credentials: IssuedCredentials, conversation: Conversation): Promise<Agent> {
    const { driver, team, workdir } = this.plan;
    const setup = { ...this.plan.setup, command: launcher.command };
    const { command, connect } = await driver.prepare({ setup, conversation, credentials, launcher });
    this.#checkWanted();
    const child = launcher.machine.start(command);
    this.#child = child;
    const agent = connect(child);
    const appeared = child.started.then((pid) => {
      this.pid = pid;
    });
    const steps = [
      ['spawnTimeout', Promise.race([appeared, agent.ready])],
      ['sessionInitTimeout', agent.ready],
    ] as const;
    for (const [limit, step] of steps) {
      if (await settlesWithin(step, team[limit])) continue;
      const message = `${team.name}'s agent was not ready after ${formatDuration(team[limit])} (${limit}).`;
      const hint = `Start the agent by hand in ${[workdir.path, launcher.host.name].filter(Boolean).join(' on ')} to see what holds it up, or raise ${limit}.`;
      throw new IrisError('agent_error', withStderr(message, child.stderr()), hint);
    }
    return agent;
  }

  async #watch(): Promise<void> {
    const { conversations, log } = this.#deps;
    await this.ready.catch((error: unknown) =>
      log.warn({ ...this.#fields, error: errorBody(error) }, 'process did not start'),
    );
    const exit = await this.#child?.exited;
    log.info({ ...this.#fields, ...exit }, 'process ended');
    try {
      await this.#credentials?.close();

      if (exit?.signal === 'SIGKILL' && this.plan.driver.losesCostTotalOnKill) {
        conversations.setCostTotal(this.key, 0);
      }
    } catch (error) {
      log.error({ ...this.#fields, error: errorBody(error) }, 'process not tidied up');
    }
    this.phase.next('gone');
    this.phase.complete();
  }
}
