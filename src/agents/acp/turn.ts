import type { SessionUpdate, ToolCallUpdate } from '@agentclientprotocol/sdk';
import { preview } from '../../base/text.ts';
import type { ToolCall, TurnEvent } from '../agent.ts';
import type { FailureKind } from '../failures.ts';
import { Paragraphs } from '../paragraphs.ts';
import { inputOf, textsOf } from './calls.ts';
import type { Dialect, SeenCall } from './dialect.ts';

/** Gemini CLI would go on for four minutes. */
const MAX_RETRIES = 2;

/** Turns the updates of one turn into events. */
export class TurnReader {
  readonly text = new Paragraphs();
  readonly calls = new Map<string, SeenCall>();
  /** A failure that more retries would not mend. */
  hopeless: { kind: FailureKind; reason: string } | undefined;
  readonly #dialect: Dialect;
  readonly #callsOf: (call: SeenCall) => ToolCall[];
  readonly #shown = new Set<string>();
  readonly #ended = new Set<string>();
  #retries = 0;

  constructor(dialect: Dialect, callsOf: (call: SeenCall) => ToolCall[]) {
    this.#dialect = dialect;
    this.#callsOf = callsOf;
  }

  read(update: SessionUpdate): TurnEvent[] {
    switch (update.sessionUpdate) {
      case 'agent_message_chunk':
        return update.content.type === 'text' ? this.text.write(update.content.text) : [];
      case 'agent_thought_chunk':
        return update.content.type === 'text' ? this.#thought(update.content.text) : [];
      case 'tool_call':
      case 'tool_call_update':
        return this.see(update);
      default:
        return [];
    }
  }

  /** A call is shown once its arguments are known, or it is asked about or under way. */
  see(update: ToolCallUpdate, isAsked = false): TurnEvent[] {
    const { toolCallId: id, status } = update;
    const given = Object.entries(update).filter(([, value]) => value !== null && value !== undefined);
    const call: SeenCall = {
      toolCallId: id,
      firstTitle: update.title ?? undefined,
      ...this.calls.get(id),
      ...Object.fromEntries(given),
    };
    if (!this.calls.has(id)) {
      this.#retries = 0;
      this.text.break();
    }
    this.calls.set(id, call);
    const events: TurnEvent[] = [];
    const isKnown =
      isAsked ||
      (status ?? 'pending') !== 'pending' ||
      (!this.#dialect.asksEarly && Object.keys(inputOf(call)).length > 0);
    if (isKnown && !this.#shown.has(id)) {
      this.#shown.add(id);
      const calls = this.#callsOf(call);
      events.push({
        type: 'tool_use',
        id,
        tool: calls[0]?.tool ?? '',
        summary: calls.map(({ summary }) => summary).join(', '),
      });
    }
    if ((status === 'completed' || status === 'failed') && !this.#ended.has(id)) {
      this.#ended.add(id);
      events.push({
        type: 'tool_result',
        id,
        failed: status === 'failed',
        summary: preview(textsOf(update).join(' ') || status, 300),
      });
    }
    return events;
  }

  #thought(text: string): TurnEvent[] {
    const kind = this.#dialect.retryIn?.(text);
    if (!kind) return [];
    if (++this.#retries >= MAX_RETRIES && kind !== 'other') this.hopeless = { kind, reason: text };
    return [{ type: 'notice', text: `The model failed: ${preview(text)}` }];
  }
}
