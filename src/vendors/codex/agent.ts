import { Observable, type Subscriber } from 'rxjs';
import type {
  Agent,
  OpenedConversation,
  PermissionHandler,
  StartOptions,
  TurnEvent,
  TurnResult,
} from '../../agents/agent.ts';
import { agentFailure } from '../../agents/failures.ts';
import { percentOf } from '../../agents/paragraphs.ts';
import { type Deferred, deferred, ignore } from '../../base/async.ts';
import type { IrisError } from '../../base/errors.ts';
import type { Child } from '../../hosts/host.ts';
import { answerRequest } from './approvals.ts';
import type { Message, Params, Tokens } from './protocol.ts';
import { AppServer } from './server.ts';
import { openThread } from './thread.ts';
import { kindOf, TurnReader } from './turn.ts';

interface Turn {
  gate: PermissionHandler;
  reader: TurnReader;
  events: Subscriber<TurnEvent>;
  /** Its id, once Codex has begun it. Before that it cannot be interrupted. */
  begun: Deferred<string>;
  id?: string;
  interrupted?: boolean;
  usage: Pick<TurnResult, 'tokens' | 'contextPercent'>;
}

/** One `codex app-server`, with one thread. */
export class CodexAgent implements Agent {
  readonly ready: Promise<OpenedConversation>;
  readonly #server: AppServer;
  readonly #start: StartOptions;
  /** What it has asked, and may take back. */
  readonly #asked = new Map<unknown, AbortController>();
  #threadId: string | undefined;
  #turn: Turn | undefined;
  #total: Tokens | undefined;
  #resetsAt: number | undefined;

  constructor(child: Child, start: StartOptions) {
    this.#start = start;
    this.#server = new AppServer(child, start.launcher);
    this.#server.wire.messages.subscribe({ next: (message) => this.#receive(message), error: ignore });
    this.ready = openThread(this.#server, start).then((opened) => {
      this.#threadId = opened.id;
      return opened;
    });
  }

  turn(text: string, gate: PermissionHandler): Observable<TurnEvent> {
    return new Observable<TurnEvent>((events) => {
      const turn: Turn = { gate, events, reader: new TurnReader(this.#project), begun: deferred<string>(), usage: {} };
      this.#turn = turn;
      events.add(
        this.#server.wire.messages.subscribe({ error: (error) => this.#turn === turn && events.error(error) }),
      );
      this.#ask('turn/start', { input: [{ type: 'text', text }] }).catch((error: unknown) => events.error(error));
      return () => {
        if (this.#turn === turn) this.#turn = undefined;
      };
    });
  }

  interrupt(): void {
    const turn = this.#turn;
    if (!turn || turn.interrupted) return;
    turn.interrupted = true;
    turn.begun.promise.then((turnId) => this.#ask('turn/interrupt', { turnId })).catch(ignore);
  }

  ping(): Promise<unknown> {
    return this.#server.request('thread/loaded/list');
  }

  get #project(): string {
    return this.#start.setup.command.cwd;
  }

  #ask(method: string, params: object = {}): Promise<unknown> {
    return this.#server.request(method, { threadId: this.#threadId, ...params });
  }

  #receive({ id, method, params = {} }: Message): void {
    try {
      if (method && id !== undefined) {
        this.#answer(id, method, params).catch(ignore);
      } else if (method) {
        this.#notice(method, params);
      }
    } catch {
      // A known type of message in an unknown shape is ignored like an unknown type.
    }
  }

  #notice(method: string, params: Params): void {
    if (method === 'serverRequest/resolved') this.#asked.get(params.requestId)?.abort();
    if (params.rateLimits) {
      const { primary, secondary } = params.rateLimits;
      this.#resetsAt =
        [secondary, primary].find((window) => window && window.usedPercent >= 100)?.resetsAt ?? undefined;
    }
    if (params.threadId !== this.#threadId) return;
    const current = this.#turn;
    const turnId = params.turnId ?? params.turn?.id;
    if (method === 'turn/started' && current && !current.id && turnId) {
      current.id = turnId;
      current.begun.resolve(turnId);
    }
    const turn = turnId && current?.id === turnId ? current : undefined;
    if (params.tokenUsage) this.#count(params.tokenUsage, turn);
    if (!turn) return;
    if (method === 'turn/completed' && params.turn) return void this.#end(turn, params.turn);
    const read = turn.reader.read(method, params);
    for (const event of read) turn.events.next(event);
    if (read.length === 0) turn.events.next({ type: 'activity' });
    if (turn.reader.hopeless) this.interrupt();
  }

  /** By the running total, since it may report one model call twice. */
  #count({ total, last, modelContextWindow }: NonNullable<Params['tokenUsage']>, turn: Turn | undefined): void {
    const before = this.#total;
    this.#total = total;
    if (!turn) return;
    const added = (key: keyof Tokens): number => (before ? Math.max(0, total[key] - before[key]) : last[key]);
    const { input = 0, output = 0 } = turn.usage.tokens ?? {};
    turn.usage = {
      tokens: { input: input + added('inputTokens'), output: output + added('outputTokens') },
      contextPercent: percentOf(last.totalTokens, modelContextWindow),
    };
  }

  async #answer(id: string | number, method: string, params: Params): Promise<void> {
    const withdrawn = new AbortController();
    this.#asked.set(id, withdrawn);
    const { gate, reader } = this.#turn ?? {};
    const calls = reader?.calls.get(params.itemId) ?? [];
    const result = await answerRequest(method, params, {
      gate,
      calls,
      project: this.#project,
      withdrawn: withdrawn.signal,
    });
    this.#asked.delete(id);
    const error = { code: -32601, message: 'Iris does not know this request' };
    if (!withdrawn.signal.aborted) this.#server.wire.send(result ? { id, result } : { id, error });
  }

  async #end(
    { reader, events, usage, interrupted }: Turn,
    { status, error }: NonNullable<Params['turn']>,
  ): Promise<void> {
    this.#turn = undefined;
    // An interrupt leaves its commands running.
    if (status === 'interrupted') await this.#ask('thread/backgroundTerminals/clean').catch(ignore);
    const cause = status === 'completed' ? undefined : (reader.hopeless ?? error);
    let failure: IrisError | undefined;
    if (cause) {
      failure = agentFailure(this.#start.launcher, kindOf(cause), cause.message, this.#resetsAt);
    } else if (status !== 'completed' && !interrupted) {
      failure = agentFailure(this.#start.launcher, 'other', `its turn was ${status}.`);
    }
    events.next({ type: 'result', text: status === 'completed' ? reader.text.last : '', error: failure, ...usage });
    events.complete();
  }
}
