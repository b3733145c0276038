import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { filter, firstValueFrom, Observable, type Subscriber } from 'rxjs';
import {
  type Agent,
  isScreened,
  type OpenedConversation,
  type PermissionHandler,
  type StartOptions,
  type TurnEvent,
  type TurnResult,
} from '../../agents/agent.ts';
import { toolCall } from '../../agents/calls.ts';
import { percentOf } from '../../agents/paragraphs.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { openWire, type Wire } from '../../agents/wire.ts';
import { ignore } from '../../base/async.ts';
import { isRecord } from '../../base/json.ts';
import type { Child } from '../../hosts/host.ts';
import { conversationMismatch, resultFailure } from './failures.ts';
import { answerHook, answerPermission, SCREENING_HOOKS } from './permissions.ts';
import type { ControlRequest, ControlResponse, Message, ResultMessage } from './protocol.ts';
import { inputTokens, TurnReader } from './turn.ts';

/** stdout and stderr are two pipes, and the reason for a failure may come second. */
const STDERR_LAG_MS = 25;

interface Turn {
  uuid: string;
  gate: PermissionHandler;
  reader: TurnReader;
  /** The calls that were not left to the agent's own rules. */
  decided: Set<string | undefined>;
  events: Subscriber<TurnEvent>;
}

/** One Claude Code process, spoken to in stream-json. */
export class ClaudeAgent implements Agent {
  readonly ready: Promise<OpenedConversation>;
  readonly #launcher: LocatedProgram;
  readonly #child: Child;
  readonly #wire: Wire<Message>;
  /** What it has asked, and may take back. */
  readonly #asked = new Map<string, AbortController>();
  #turn: Turn | undefined;
  #costTotal: number;
  /** Whether it has been seen to say which message it is working on. Older versions do not. */
  #correlates = false;
  /** Older versions work out the context's size with dozens of API calls, so they are not asked. */
  #mayAskWindow = false;
  #window: number | undefined;

  constructor(child: Child, start: StartOptions) {
    this.#launcher = start.launcher;
    this.#child = child;
    this.#costTotal = start.conversation.costTotal;
    this.#wire = openWire(child);
    this.#wire.messages.subscribe({ next: (message) => this.#receive(message), error: ignore });
    this.ready = this.#initialize(start).then(
      () => ({ id: start.conversation.id }),
      (error: unknown) => {
        throw conversationMismatch(child.stderr()) ?? error;
      },
    );
  }

  turn(prompt: string, gate: PermissionHandler): Observable<TurnEvent> {
    return new Observable<TurnEvent>((events) => {
      const turn = {
        uuid: randomUUID(),
        gate,
        reader: new TurnReader(),
        decided: new Set<string | undefined>(),
        events,
      };
      this.#turn = turn;
      events.add(this.#wire.messages.subscribe({ error: (error) => this.#turn === turn && events.error(error) }));
      // Without `client_composed`, `/clear` would run and `@/path` would inline any file.
      const message = { role: 'user', content: prompt };
      this.#wire.send({ type: 'user', uuid: turn.uuid, client_composed: true, message });
      return () => {
        if (this.#turn === turn) this.#turn = undefined;
      };
    });
  }

  interrupt(): void {
    const turn = this.#turn;
    this.#control({ subtype: 'interrupt', cancel_queued: true }).then(({ cancelled }) => {
      // A message that it had not begun is dropped, and no result comes for it.
      if (turn && Array.isArray(cancelled) && cancelled.includes(turn.uuid)) {
        this.#end(turn, { type: 'result', text: '' });
      }
    }, ignore);
  }

  ping(): Promise<unknown> {
    return this.#control({ subtype: 'mcp_status' });
  }

  async #initialize({ setup, conversation: { hadNamedModel } }: StartOptions): Promise<void> {
    const { systemPrompt, model } = setup;
    const screened = isScreened(setup);
    // With a snapshot, a resumed conversation would keep the system prompt of its first turn.
    const about = await this.#control({
      subtype: 'initialize',
      appendSystemPrompt: systemPrompt,
      systemPromptSnapshot: false,
      hooks: screened ? SCREENING_HOOKS : undefined,
    });
    this.#mayAskWindow = typeof about.claude_code_version === 'string';
    if (screened) this.#costTotal = (await this.#askCostTotal()) ?? this.#costTotal;
    if (model || !hadNamedModel) return;
    // A resume takes up the model of the last turn, which was meant for that job only.
    const { effective } = await this.#control({ subtype: 'get_settings' });
    await this.#control({ subtype: 'set_model', model: isRecord(effective) ? effective.model : undefined });
  }

  /** A request that it does not know gives an empty response. */
  async #control(request: object): Promise<Record<string, unknown>> {
    const id = randomUUID();
    const isReply = (message: Message): message is ControlResponse =>
      message.type === 'control_response' && message.response?.request_id === id;
    const reply = firstValueFrom(this.#wire.messages.pipe(filter(isReply)));
    this.#wire.send({ type: 'control_request', request_id: id, request });
    return (await reply).response?.response ?? {};
  }

  #receive(message: Message): void {
    const turn = this.#turn;
    try {
      if (message.type === 'command_lifecycle') this.#correlates = true;
      if (message.type === 'control_request') void this.#answer(message, turn);
      if (message.type === 'control_cancel_request') this.#asked.get(message.request_id)?.abort();
      if (message.type === 'result') {
        void this.#result(message, turn);
      } else if (turn) {
        this.#progress(message, turn);
      }
    } catch {
      // A known type of message in an unknown shape is ignored like an unknown type.
    }
  }

  #progress(message: Message, { reader, events }: Turn): void {
    const read = reader.read(message);
    for (const event of read) events.next(event);
    if (read.length === 0) events.next({ type: 'activity' });
    if (message.type === 'system' && this.#mayAskWindow) {
      // Asked once, while the model thinks. The window that results report is not the one in force.
      this.#mayAskWindow = false;
      this.#control({ subtype: 'get_context_usage', detail: 'summary' }).then(({ maxTokens }) => {
        if (typeof maxTokens === 'number') this.#window = maxTokens;
      }, ignore);
    }
  }

  async #answer({ request_id, request }: ControlRequest, turn: Turn | undefined): Promise<void> {
    const withdrawn = new AbortController();
    this.#asked.set(request_id, withdrawn);
    const spent = async (): Promise<number | undefined> => {
      const total = await this.#askCostTotal();
      return total && Math.max(0, total - this.#costTotal);
    };
    let response: object | undefined;
    if (request?.subtype === 'can_use_tool') turn?.decided.add(request.tool_use_id);
    if (request?.subtype === 'can_use_tool') response = await answerPermission(request, turn?.gate, withdrawn.signal);
    if (request?.subtype === 'hook_callback') response = await answerHook(request, turn?.gate, spent);
    if (request?.subtype === 'elicitation') response = { action: 'decline' };
    if (response && 'hookSpecificOutput' in response) turn?.decided.add(request?.tool_use_id);
    this.#asked.delete(request_id);
    const outcome = response
      ? { subtype: 'success', response }
      : { subtype: 'error', error: 'Iris does not know this request' };
    if (!withdrawn.signal.aborted) this.#wire.send({ type: 'control_response', response: { request_id, ...outcome } });
  }

  /** Read from its text, since `get_usage`, which gives a number, also reports a subscription's limits from the network. */
  async #askCostTotal(): Promise<number | undefined> {
    const { text } = await this.#control({ subtype: 'get_session_cost' });
    const dollars = /\$(\d+(\.\d+)?)/.exec(String(text))?.[1];
    return dollars === undefined ? undefined : Number(dollars);
  }

  /** Background tasks and peers produce results too. */
  #answers(result: ResultMessage, { uuid }: Turn): boolean {
    const uuids = result.user_message_uuids ?? (result.user_message_uuid ? [result.user_message_uuid] : []);
    if (uuids.length === 0) return !result.origin && (!this.#correlates || result.is_error === true);
    this.#correlates = true;
    return uuids.includes(uuid);
  }

  /** The total goes on across a resume, but falls back after a kill. */
  #cost({ total_cost_usd: total, model_usage_since_last_result: byModel }: ResultMessage): number | undefined {
    const before = this.#costTotal;
    this.#costTotal = total ?? before;
    if (byModel) return Object.values(byModel).reduce((sum, usage) => sum + (usage?.costUSD ?? 0), 0);
    return total === undefined || total < before ? total : total - before;
  }

  async #result(message: ResultMessage, turn: Turn | undefined): Promise<void> {
    const costUsd = this.#cost(message);
    if (!turn || !this.#answers(message, turn)) return;
    this.#turn = undefined;
    const failed = message.is_error === true || message.subtype?.startsWith('error') === true;
    if (failed) await sleep(STDERR_LAG_MS);
    const { usage, result = '', total_cost_usd: costTotal } = message;
    const { clues, contextTokens } = turn.reader;
    this.#end(turn, {
      type: 'result',
      text: failed ? '' : String(result),
      error: failed ? resultFailure(this.#launcher, message, clues, this.#child.stderr()) : undefined,
      costUsd,
      costTotal,
      refused: message.permission_denials
        ?.filter((denial) => !turn.decided.has(denial.tool_use_id))
        .map((denial) => toolCall(denial.tool_name, denial.tool_input)),
      tokens: usage && { input: inputTokens(usage), output: usage.output_tokens ?? 0 },
      contextPercent: percentOf(contextTokens, this.#window),
    });
  }

  #end({ events }: Turn, result: TurnResult): void {
    events.next(result);
    events.complete();
  }
}
