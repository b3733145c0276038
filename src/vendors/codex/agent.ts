// Runs turns on Codex, through the JSON-RPC protocol of `codex app-server`.
import { Observable, type Subscriber } from 'rxjs';
import type {
  Agent,
  OpenedConversation,
  PermissionHandler,
  StartOptions,
  TurnEvent,
  TurnResult,
} from '../../agents/agent.ts';
import { contextPercentOf } from '../../agents/context-use.ts';
import { agentFailure } from '../../agents/failures.ts';
import { warnOfMissingServers } from '../../agents/mcp-servers.ts';
import { type Deferred, deferred } from '../../base/async.ts';
import type { IrisError } from '../../base/errors.ts';
import { expectedError, ignoreError, logIgnored } from '../../base/ignored.ts';
import type { Child } from '../../hosts/host.ts';
import { answerRequest } from './approvals.ts';
import type { ServerStatus } from './mcp-startup.ts';
import { McpStartup } from './mcp-startup.ts';
import type { Message, Params, RateLimits, Tokens, TokenUsage, TurnState } from './protocol.ts';
import { AppServer } from './server.ts';
import { openThread } from './thread.ts';
import { classifyTurnError, TurnReader } from './turn.ts';

const METHOD_NOT_FOUND = { code: -32601, message: 'Iris does not know this request' };

interface Turn {
  permissions: PermissionHandler;
  reader: TurnReader;
  events: Subscriber<TurnEvent>;
  /** Resolves to the turn's id once Codex has started it. Until then, the turn cannot be interrupted. */
  started: Deferred<string>;
  id?: string;
  interrupted?: boolean;
  usage: Pick<TurnResult, 'tokens' | 'contextPercent'>;
}

/** When the rate limit that is used up resets, in Unix seconds. Undefined if no limit is used up. */
function findLimitReset({ primary, secondary }: RateLimits): number | undefined {
  const exhausted = [secondary, primary].find((window) => window && window.usedPercent >= 100);
  return exhausted?.resetsAt ?? undefined;
}

/** One `codex app-server` process, with one thread. */
export class CodexAgent implements Agent {
  readonly ready: Promise<OpenedConversation>;
  readonly #server: AppServer;
  readonly #start: StartOptions;
  /** Codex's unanswered requests, by id. Each controller aborts if Codex withdraws its request. */
  readonly #openRequests = new Map<unknown, AbortController>();
  readonly #mcpStartup = new McpStartup();
  #threadId: string | undefined;
  #turn: Turn | undefined;
  #threadTokens: Tokens | undefined;
  #limitResetsAt: number | undefined;

  constructor(child: Child, start: StartOptions) {
    this.#start = start;
    this.#server = new AppServer(child, start.program);
    // The stream fails when the process exits, which the running turn and any waiting request report.
    this.#server.wire.messages.subscribe({ next: (message) => this.#onMessage(message), error: expectedError });
    this.ready = openThread(this.#server, start).then(async ({ mcpServers, ...opened }) => {
      this.#threadId = opened.id;
      await this.#mcpStartup.waitFor(mcpServers, start.program.team.sessionInitTimeout);
      return opened;
    });
  }

  turn(text: string, permissions: PermissionHandler): Observable<TurnEvent> {
    return new Observable<TurnEvent>((events) => {
      const reader = new TurnReader(this.#projectRoot);
      const turn: Turn = { permissions, events, reader, started: deferred<string>(), usage: {} };
      this.#turn = turn;
      const onExit = (error: unknown): void => {
        if (this.#turn === turn) events.error(error);
      };
      events.add(this.#server.wire.messages.subscribe({ error: onExit }));
      for (const warning of warnOfMissingServers(this.#start.program, this.#mcpStartup.missing())) events.next(warning);
      const input = [{ type: 'text', text }];
      this.#threadRequest('turn/start', { input }).catch((error: unknown) => events.error(error));
      return () => {
        if (this.#turn === turn) this.#turn = undefined;
      };
    });
  }

  interrupt(): void {
    const turn = this.#turn;
    if (!turn || turn.interrupted) return;
    turn.interrupted = true;
    turn.started.promise
      .then((turnId) => this.#threadRequest('turn/interrupt', { turnId }))
      .catch(ignoreError('interrupting Codex'));
  }

  ping(): Promise<unknown> {
    return this.#server.request('thread/loaded/list');
  }

  get #projectRoot(): string {
    return this.#start.setup.command.cwd;
  }

  #threadRequest(method: string, params: object = {}): Promise<unknown> {
    return this.#server.request(method, { threadId: this.#threadId, ...params });
  }

  #onMessage({ id, method, params = {} }: Message): void {
    // A message with no method is a reply, which `AppServer.request` handles.
    if (!method) return;
    try {
      if (id === undefined) {
        this.#onNotification(method, params);
      } else {
        this.#onRequest(id, method, params).catch(ignoreError('answering a request from Codex'));
      }
    } catch (error) {
      // A message of a known type but an unexpected shape is skipped, like one of an unknown type.
      logIgnored('handling a message from Codex', error);
    }
  }

  #onNotification(method: string, params: Params): void {
    if (method === 'serverRequest/resolved') this.#openRequests.get(params.requestId)?.abort();
    if (method === 'mcpServer/startupStatus/updated') this.#mcpStartup.update(params as ServerStatus);
    if (params.rateLimits) this.#limitResetsAt = findLimitReset(params.rateLimits);
    if (params.threadId !== this.#threadId) return;

    const current = this.#turn;
    const turnId = params.turnId ?? params.turn?.id;
    if (method === 'turn/started' && current && !current.id && turnId) {
      current.id = turnId;
      current.started.resolve(turnId);
    }
    const turn = turnId && current?.id === turnId ? current : undefined;
    if (params.tokenUsage) this.#countTokens(params.tokenUsage, turn);
    if (!turn) return;

    if (method === 'turn/completed' && params.turn) {
      void this.#finishTurn(turn, params.turn);
      return;
    }
    const newEvents = turn.reader.read(method, params);
    for (const event of newEvents) turn.events.next(event);
    if (newEvents.length === 0) turn.events.next({ type: 'activity', isQuietWork: turn.reader.isInQuietItem });
  }

  /** Counts the growth of the thread's running total, because Codex may report one model call twice. */
  #countTokens({ total, last, modelContextWindow }: TokenUsage, turn: Turn | undefined): void {
    const previous = this.#threadTokens;
    this.#threadTokens = total;
    if (!turn) return;
    const added = (key: keyof Tokens): number => (previous ? Math.max(0, total[key] - previous[key]) : last[key]);
    const { input = 0, output = 0 } = turn.usage.tokens ?? {};
    turn.usage = {
      tokens: { input: input + added('inputTokens'), output: output + added('outputTokens') },
      contextPercent: contextPercentOf(last.totalTokens, modelContextWindow),
    };
  }

  async #onRequest(id: string | number, method: string, params: Params): Promise<void> {
    const withdrawal = new AbortController();
    this.#openRequests.set(id, withdrawal);
    const result = await answerRequest(method, params, {
      permissions: this.#turn?.permissions,
      itemCalls: this.#turn?.reader.calls.get(params.itemId) ?? [],
      projectRoot: this.#projectRoot,
      withdrawn: withdrawal.signal,
    }).catch(ignoreError('deciding on a request from Codex'));
    this.#openRequests.delete(id);
    if (withdrawal.signal.aborted) return;
    this.#server.wire.send(result ? { id, result } : { id, error: METHOD_NOT_FOUND });
  }

  async #finishTurn({ reader, events, usage, interrupted }: Turn, { status, error }: TurnState): Promise<void> {
    this.#turn = undefined;
    if (status === 'interrupted') {
      // An interrupt leaves the turn's commands running.
      await this.#threadRequest('thread/backgroundTerminals/clean').catch(ignoreError("stopping Codex's commands"));
    }
    const program = this.#start.program;
    const isCompleted = status === 'completed';
    const cause = isCompleted ? undefined : error;
    let failure: IrisError | undefined;
    if (cause) {
      failure = agentFailure(program, classifyTurnError(cause), cause.message, this.#limitResetsAt);
    } else if (!isCompleted && !interrupted) {
      failure = agentFailure(program, 'other', `its turn ended with the status "${status}".`);
    }
    const outcome = isCompleted ? reader.toResult(program) : { text: '', error: failure };
    events.next({ type: 'result', ...outcome, ...usage });
    events.complete();
  }
}
