import { BehaviorSubject } from 'rxjs';
import { type Agent, type Conversation, ConversationMismatch } from '../agents/agent.ts';
import type { LocatedProgram } from '../agents/program.ts';
import { withDirenvFiles } from '../agents/startup-files.ts';
import { withStderr } from '../agents/wire.ts';
import { settlesWithin } from '../base/async.ts';
import type { Directory } from '../base/disk.ts';
import { formatDuration } from '../base/duration.ts';
import { errorBody, IrisError } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import type { Log } from '../base/log.ts';
import type { Child } from '../hosts/host.ts';
import { loadRemoteProfile } from '../projects/profile.ts';
import type { ConversationKey, ConversationStore } from '../store/conversations.ts';
import type { CredentialIssuer, IssuedCredentials } from './credentials.ts';
import type { Plan } from './plan.ts';
import { StartupSnapshot } from './startup-snapshot.ts';

export type Phase = 'starting' | 'ready' | 'stopping' | 'gone';

export interface ReadyAgent {
  agent: Agent;
  program: LocatedProgram;
  /** The agent's working directory, on the machine that it runs on. */
  directory: Directory;
}

export interface ProcessDeps {
  credentials: CredentialIssuer;
  conversations: ConversationStore;
  log: Log;
}

/** Enough starts to find that a conversation is lost, and then that the conversation it was forked from is lost too. */
const MAX_STARTS = 3;

/** The agent process of one session, from its start until it has exited and been cleaned up. */
export class AgentProcess {
  readonly plan: Plan;
  readonly phase = new BehaviorSubject<Phase>('starting');
  readonly ready: Promise<ReadyAgent>;
  readonly startedAt = Date.now();
  pid: number | undefined;
  /** Whether the process ever reached the `ready` phase. */
  wasReady = false;
  readonly #deps: ProcessDeps;
  readonly #gone: Promise<void>;
  readonly #stopRequested = new AbortController();
  #child: Child | undefined;
  #credentials: IssuedCredentials | undefined;
  #startupFiles: StartupSnapshot | undefined;

  constructor(plan: Plan, deps: ProcessDeps) {
    this.plan = plan;
    this.#deps = deps;
    this.ready = this.#start();
    this.#gone = this.#cleanUpAfterExit();
  }

  /** The process marker (`IRIS_PROCESS`), which the agent and all its descendants have in their environment. */
  get marker(): string | undefined {
    return this.#child?.marker;
  }

  get key(): ConversationKey {
    return { sessionId: this.plan.session.id, agent: this.plan.setup.agent };
  }

  /** Resolves when the process is gone. `reason` is for the log. */
  stop(reason: string): Promise<void> {
    if (this.phase.value === 'starting' || this.phase.value === 'ready') {
      this.#deps.log.info({ ...this.#logFields, reason }, 'process stopping');
      this.phase.next('stopping');
      this.#stopRequested.abort();
      void this.#child?.stop();
    }
    return this.#gone;
  }

  /** Says why a new process would differ from this one, such as an edit to its instructions. Undefined if it would not. */
  async findChange(): Promise<string | undefined> {
    return this.#startupFiles?.findChange();
  }

  get #logFields(): object {
    return { team: this.plan.team.name, ...this.key, agentPid: this.pid };
  }

  async #start(): Promise<ReadyAgent> {
    const { conversations, log } = this.#deps;
    // Locating comes first, so that nothing is written into a directory that may not exist.
    const locating = this.plan.program.locate();
    await settlesWithin(locating, Number.POSITIVE_INFINITY, this.#stopRequested.signal);
    this.#throwIfStopped();
    const program = await locating;
    await this.plan.driver.checkMachine?.(this.plan.setup, program);
    const directory = { disk: program.machine.disk, root: program.command.cwd };
    this.#startupFiles = await StartupSnapshot.take(program, (reader) => {
      return withDirenvFiles(this.plan.driver.listStartupFiles(program, reader), program, reader);
    });
    this.#credentials = await this.#deps.credentials.issue(this.plan.session.id, program);
    // The agent is restarted if its own records disagree with the store about whether the conversation exists.
    let agentHasConversation = false;
    for (let attempt = 1; ; attempt++) {
      this.#throwIfStopped();
      const { id, started, forkedFrom, model, costTotal } = conversations.open(this.key);
      const resume = agentHasConversation || started === 1;
      try {
        const conversation = { id, resume, forkOf: forkedFrom ?? undefined, hadNamedModel: !!model, costTotal };
        const agent = await this.#launch(program, this.#credentials, conversation);
        const { blank } = await agent.ready;
        if (blank) conversations.markBlank(this.key);
        this.wasReady = this.phase.value === 'starting';
        if (this.wasReady) this.phase.next('ready');
        log.info(this.#logFields, 'process ready');
        loadRemoteProfile(this.plan.team, directory.disk, { once: true }).catch(
          ignoreError("reading a project's profile"),
        );
        return { agent, program, directory };
      } catch (error) {
        await this.#child?.stop();
        const mayRetry = attempt < MAX_STARTS && this.phase.value === 'starting';
        if (!(error instanceof ConversationMismatch) || !mayRetry) throw error;
        agentHasConversation = error.exists;
        if (agentHasConversation) continue;
        if (!resume) {
          // Nothing was being resumed, so the missing conversation is the one that was to be forked.
          const message = `${this.plan.team.name} has no conversation ${forkedFrom}.`;
          const hint = 'list_sessions shows the ids. Check the team\'s pin, or use session: "new".';
          throw new IrisError('not_found', message, hint);
        }
        conversations.markLost(this.key);
      }
    }
  }

  #throwIfStopped(): void {
    if (this.phase.value !== 'starting') {
      throw new IrisError('interrupted', 'The agent was stopped as it started.', 'Ask again.');
    }
  }

  /** Spawns the agent, and waits until it is ready. */
  async #launch(program: LocatedProgram, credentials: IssuedCredentials, conversation: Conversation): Promise<Agent> {
    const { driver, team, workdir } = this.plan;
    const setup = { ...this.plan.setup, command: program.command };
    const { command, connect } = await driver.prepare({ setup, conversation, credentials, program });
    this.#throwIfStopped();
    const child = program.machine.start(command);
    this.#child = child;
    const agent = connect(child);
    const spawned = child.started.then((pid) => {
      this.pid = pid;
    });
    const steps = [
      ['spawnTimeout', Promise.race([spawned, agent.ready])],
      ['sessionInitTimeout', agent.ready],
    ] as const;
    for (const [timeoutKey, step] of steps) {
      if (await settlesWithin(step, team[timeoutKey])) continue;
      const location = [workdir.path, program.host.name].filter(Boolean).join(' on ');
      const message = `${team.name}'s agent was not ready after ${formatDuration(team[timeoutKey])} (${timeoutKey}).`;
      const hint = `Start the agent by hand in ${location} to see what delays it, or raise ${timeoutKey}.`;
      const stderr = child.stderr();
      await child.stop();
      const cause = await driver
        .explainSlowStart?.(program)
        .catch(ignoreError('finding why an agent is slow to start'));
      throw new IrisError('agent_error', cause ? `${message} ${cause}` : withStderr(message, stderr), hint);
    }
    return agent;
  }

  async #cleanUpAfterExit(): Promise<void> {
    const { conversations, log } = this.#deps;
    await this.ready.catch((error: unknown) =>
      log.warn({ ...this.#logFields, error: errorBody(error) }, 'process did not start'),
    );
    const exit = await this.#child?.exited;
    log.info({ ...this.#logFields, ...exit }, 'process ended');
    try {
      await this.#credentials?.close();
      if (exit?.signal === 'SIGKILL' && this.plan.driver.losesCostTotalOnKill) {
        conversations.setCostTotal(this.key, 0);
      }
    } catch (error) {
      log.error({ ...this.#logFields, error: errorBody(error) }, 'process not cleaned up');
    }
    this.phase.next('gone');
    this.phase.complete();
  }
}
