import type { SessionUpdate, ToolCallUpdate } from '@agentclientprotocol/sdk';
import { preview } from '../../base/text.ts';
import type { ToolCall, TurnEvent } from '../agent.ts';
import { MAX_SUMMARY_CHARS } from '../calls.ts';
import type { FailureKind } from '../failures.ts';
import { Paragraphs } from '../paragraphs.ts';
import { inputOf, textsOf } from './calls.ts';
import type { AcpCall, Dialect } from './dialect.ts';

/** For a login or limit error. Left alone, Gemini CLI would retry for four minutes. */
const MAX_RETRIES = 2;

/** Whether the call has got past `pending`, which is also the status of a call that reports none. */
export const hasStarted = ({ status }: ToolCallUpdate): boolean => (status ?? 'pending') !== 'pending';

/** Converts the ACP session updates of one turn into Iris's events. */
export class TurnReader {
  readonly text = new Paragraphs();
  /** By call id. */
  readonly calls = new Map<string, AcpCall>();
  /** A failure that more retries would not fix. */
  fatalError: { kind: FailureKind; reason: string } | undefined;
  readonly #dialect: Dialect;
  readonly #toToolCalls: (call: AcpCall) => ToolCall[];
  readonly #announcedIds = new Set<string>();
  readonly #finishedIds = new Set<string>();
  #retries = 0;

  constructor(dialect: Dialect, toToolCalls: (call: AcpCall) => ToolCall[]) {
    this.#dialect = dialect;
    this.#toToolCalls = toToolCalls;
  }

  read(update: SessionUpdate): TurnEvent[] {
    switch (update.sessionUpdate) {
      case 'agent_message_chunk':
        return update.content.type === 'text' ? this.text.append(update.content.text) : [];
      case 'agent_thought_chunk':
        return update.content.type === 'text' ? this.#readThought(update.content.text) : [];
      case 'tool_call':
      case 'tool_call_update':
        return this.readCallUpdate(update);
      default:
        return [];
    }
  }

  /** A call is announced once: when its arguments are known, the agent asks permission for it, or it starts. */
  readCallUpdate(update: ToolCallUpdate, isPermissionRequest = false): TurnEvent[] {
    const { toolCallId: id, status } = update;
    const call = this.#mergeUpdate(update);
    const events: TurnEvent[] = [];

    const canAnnounce = isPermissionRequest || hasStarted(update) || this.#hasArguments(call);
    if (canAnnounce && !this.#announcedIds.has(id)) {
      this.#announcedIds.add(id);
      const calls = this.#toToolCalls(call);
      const summary = calls.map((each) => each.summary).join(', ');
      events.push({ type: 'tool_use', id, tool: calls[0]?.tool ?? '', summary });
    }

    if ((status === 'completed' || status === 'failed') && !this.#finishedIds.has(id)) {
      this.#finishedIds.add(id);
      const summary = preview(textsOf(update).join(' ') || status, MAX_SUMMARY_CHARS);
      events.push({ type: 'tool_result', id, failed: status === 'failed', summary });
    }
    return events;
  }

  #mergeUpdate(update: ToolCallUpdate): AcpCall {
    const id = update.toolCallId;
    const presentFields = Object.entries(update).filter(([, value]) => value !== null && value !== undefined);
    const call: AcpCall = {
      toolCallId: id,
      firstTitle: update.title ?? undefined,
      ...this.calls.get(id),
      ...Object.fromEntries(presentFields),
    };
    if (!this.calls.has(id)) {
      this.#retries = 0;
      this.text.endParagraph();
    }
    this.calls.set(id, call);
    return call;
  }

  #hasArguments(call: AcpCall): boolean {
    return !this.#dialect.asksBeforeArguments && Object.keys(inputOf(call)).length > 0;
  }

  /** Thoughts are not shown, except those that announce a retry. */
  #readThought(text: string): TurnEvent[] {
    const kind = this.#dialect.parseRetry?.(text);
    if (!kind) return [];
    this.#retries++;
    if (this.#retries >= MAX_RETRIES && kind !== 'other') this.fatalError = { kind, reason: text };
    return [{ type: 'notice', text: `The model failed: ${preview(text)}` }];
  }
}
