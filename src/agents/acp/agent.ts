import type * as acp from '@agentclientprotocol/sdk';
import { filter, firstValueFrom, Observable, Subject, type Subscriber } from 'rxjs';
import { settlesWithin } from '../../base/async.ts';
import { IrisError } from '../../base/errors.ts';
import type { Child } from '../../hosts/host.ts';
import {
  type Agent,
  isScreened,
  type OpenedConversation,
  type PermissionHandler,
  type StartOptions,
  type ToolCall,
  type TurnEvent,
  type TurnResult,
} from '../agent.ts';
import { allowsAll } from '../calls.ts';
import { agentFailure } from '../failures.ts';
import { percentOf } from '../paragraphs.ts';
import { isUnreadable, plainCalls } from './calls.ts';
import type { Dialect, Launch, SeenCall } from './dialect.ts';
import { openSession } from './open.ts';
import { Peer, type Sdk } from './peer.ts';
import { TurnReader } from './turn.ts';

/** How long a request waits for the arguments of its call. */
const ARGUMENTS_MS = 2000;

interface Turn {
  gate: PermissionHandler;
  reader: TurnReader;
  events: Subscriber<TurnEvent>;
  /** By call. An agent may ask twice about one, for two reasons. */
  verdicts: Map<string, Promise<boolean>>;
  interrupted?: boolean;
}

interface Reply extends Pick<acp.PromptResponse, 'stopReason'> {
  usage?: Partial<
    Record<'inputTokens' | 'outputTokens' | 'cachedReadTokens' | 'cachedWriteTokens' | 'totalTokens', number>
  > | null;
}

function tokensOf({ usage }: Reply): TurnResult['tokens'] {
  const { inputTokens = 0, outputTokens = 0, totalTokens, cachedReadTokens, cachedWriteTokens } = usage ?? {};
  const cached = (cachedReadTokens ?? 0) + (cachedWriteTokens ?? 0);
  // Agents differ on whether the input includes what was cached.
  const input = totalTokens && inputTokens + cached + outputTokens > totalTokens ? inputTokens : inputTokens + cached;
  return input + outputTokens > 0 ? { input, output: outputTokens } : undefined;
}

/** One process that speaks ACP, with one conversation. */
export class AcpAgent implements Agent {
  readonly ready: Promise<OpenedConversation>;
  readonly #peer: Peer;
  readonly #start: StartOptions;
  readonly #dialect: Dialect;
  readonly #launch: Launch;
  readonly #updated = new Subject<void>();
  #sessionId: string | undefined;
  #turn: Turn | undefined;
  #isBriefed: boolean;
  #contextPercent: number | undefined;
  /** Unknown for a copy, until it is first reported. */
  #costTotal: number | undefined;

  constructor(sdk: Sdk, child: Child, start: StartOptions, dialect: Dialect, launch: Launch) {
    const { resume, forkOf, costTotal } = start.conversation;
    this.#start = start;
    this.#dialect = dialect;
    this.#launch = launch;
    this.#isBriefed = launch.hasSystemPrompt === true;
    this.#costTotal = forkOf && !resume ? undefined : costTotal;
    this.#peer = new Peer(sdk, child, start.launcher, {
      update: (notification) => this.#update(notification),
      permit: (request, withdrawn) => this.#permit(request, withdrawn),
    });
    this.ready = openSession(this.#peer, start, dialect, launch).then((opened) => {
      this.#sessionId = opened.id;
      if (opened.blank) this.#costTotal = 0;
      return opened;
    });
  }

  turn(message: string, gate: PermissionHandler): Observable<TurnEvent> {
    return new Observable<TurnEvent>((events) => {
      const reader = new TurnReader(this.#dialect, (call) => this.#callsOf(call));
      const turn: Turn = { gate, events, reader, verdicts: new Map() };
      this.#turn = turn;
      this.#prompt(turn, message).then(
        (result) => {
          events.next(result);
          events.complete();
        },
        (error: unknown) => events.error(error),
      );
      return () => {
        if (this.#turn === turn) this.#turn = undefined;
      };
    });
  }

  interrupt(): void {
    if (!this.#turn || this.#turn.interrupted) return;
    this.#turn.interrupted = true;
    this.#peer.notify('session/cancel', { sessionId: this.#sessionId });
  }

  /** ACP has no ping, but to be refused is a response too. */
  ping(): Promise<unknown> {
    return this.#peer.request('_iris/ping', {}).catch((error: unknown) => refusalIn(error));
  }

  async #prompt(turn: Turn, message: string): Promise<TurnResult> {
    const { setup, launcher } = this.#start;
    const texts = [
      // ACP has no system prompt.
      ...(this.#isBriefed ? [] : [`<iris>\n${setup.systemPrompt}\n</iris>\n\n`]),
      // Such a start would be run as a command.
      /^\s*[/$]/.test(message) ? `## Message\n${message}` : message,
    ];
    const prompt = texts.map((text) => ({ type: 'text', text }));
    const before = this.#costTotal;
    let [reply, error]: [Reply?, IrisError?] = [];
    try {
      reply = await this.#peer.request<Reply>('session/prompt', { sessionId: this.#sessionId, prompt });
    } catch (cause) {
      error = refusalIn(cause);
    }
    const { hopeless, text, calls } = turn.reader;
    const stop = reply?.stopReason;
    if (hopeless && stop !== 'end_turn') {
      error = agentFailure(launcher, hopeless.kind, hopeless.reason);
    } else if (stop && stop !== 'end_turn' && !turn.interrupted) {
      error = agentFailure(launcher, 'other', `it stopped early (${stop}).`);
    }
    // opencode calls an interrupted turn ended.
    const isAnswered = !error && !turn.interrupted;
    this.#isBriefed ||= isAnswered;
    const total = this.#costTotal;
    return {
      type: 'result',
      text: isAnswered ? text.last : '',
      error,
      contextPercent: this.#contextPercent,
      tokens: reply && !(this.#dialect.countsLastCall && calls.size > 0) ? tokensOf(reply) : undefined,
      // A model with no known price is said to cost 0.
      ...(total && { costTotal: total, costUsd: before === undefined || total < before ? undefined : total - before }),
    };
  }

  #callsOf(call: SeenCall): ToolCall[] {
    return this.#launch.callsOf?.(call) ?? plainCalls(call, this.#start.setup.command.cwd);
  }

  #update({ sessionId, update }: acp.SessionNotification): void {
    if (this.#sessionId !== undefined && sessionId !== this.#sessionId) return;
    if (update.sessionUpdate === 'usage_update') {
      this.#contextPercent = percentOf(update.used, update.size) ?? this.#contextPercent;
      if (update.cost?.currency === 'USD') this.#costTotal = update.cost.amount;
    }
    const turn = this.#turn;
    if (!turn) return;
    const read = turn.reader.read(update);
    for (const event of read) turn.events.next(event);
    if (read.length === 0) turn.events.next({ type: 'activity' });
    if (turn.reader.hopeless) this.interrupt();
    this.#updated.next();
  }

  async #weigh(
    { reader, events, gate, verdicts }: Turn,
    asked: acp.ToolCallUpdate,
    withdrawn: AbortSignal,
  ): Promise<boolean> {
    const seen = (): SeenCall => reader.calls.get(asked.toolCallId) ?? asked;
    const { asksEarly } = this.#dialect;
    const isKnown = (): boolean => (seen().status ?? 'pending') !== 'pending';
    if (asksEarly && !isKnown()) {
      await settlesWithin(firstValueFrom(this.#updated.pipe(filter(isKnown))), ARGUMENTS_MS, withdrawn);
    }
    const update = asksEarly && isKnown() ? { toolCallId: asked.toolCallId } : asked;
    for (const event of reader.see(update, true)) events.next(event);
    const calls = this.#callsOf(seen());
    // A rule could not tell whether it covers this.
    if (isScreened(this.#start.setup) && calls.some(isUnreadable)) return false;
    const key = JSON.stringify([asked.toolCallId, calls]);
    const verdict = verdicts.get(key) ?? allowsAll(gate, calls, withdrawn);
    verdicts.set(key, verdict);
    return verdict;
  }

  /** Never for always, which would outlast the job and the policy that allowed it. */
  async #permit(
    { toolCall, options }: acp.RequestPermissionRequest,
    withdrawn: AbortSignal,
  ): Promise<acp.RequestPermissionResponse> {
    const turn = this.#turn;
    const isAllowed = turn && (await this.#weigh(turn, toolCall, withdrawn));
    const option = options.find(({ kind }) => kind === (isAllowed ? 'allow_once' : 'reject_once'));
    if (!option || turn?.interrupted) return { outcome: { outcome: 'cancelled' } };
    return { outcome: { outcome: 'selected', optionId: option.optionId } };
  }
}

/** The failure that the agent itself reported. Any other means that its process is gone, and is thrown on. */
function refusalIn(error: unknown): IrisError {
  if (error instanceof IrisError && ['agent_error', 'agent_auth', 'agent_limit'].includes(error.code)) return error;
  throw error;
}
