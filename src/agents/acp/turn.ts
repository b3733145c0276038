import type { ContentChunk, SessionUpdate, ToolCallUpdate } from '@agentclientprotocol/sdk';
import type { ToolCall, TurnEvent } from '../agent.ts';
import { Answer, type Ending } from '../answer.ts';
import { summarizeResult } from '../calls.ts';
import { Paragraphs } from '../paragraphs.ts';
import { inputOf, textsOf } from './calls.ts';
import type { AcpCall, Dialect } from './dialect.ts';

/** Whether the call has got past `pending`, which is also the status of a call that reports none. */
const hasStarted = ({ status }: ToolCallUpdate): boolean => (status ?? 'pending') !== 'pending';

const hasFinished = ({ status }: ToolCallUpdate): boolean => status === 'completed' || status === 'failed';

/** Converts the ACP session updates of one turn into Iris's events. */
export class TurnReader {
  readonly answer = new Answer();
  /** By call id. */
  readonly calls = new Map<string, AcpCall>();

  hasChangedMode = false;
  readonly #dialect: Dialect;
  readonly #toToolCalls: (call: AcpCall) => ToolCall[];
  readonly #text = new Paragraphs();
  readonly #announcedIds = new Set<string>();
  readonly #finishedIds = new Set<string>();
  /** The messages that are not for the caller, such as a summary of the conversation. */
  readonly #discardedMessageIds = new Set<string>();

  /** The message that the latest text belongs to. Empty for an agent that gives its messages no ids. */
  #messageId = '';
  /** Text has arrived since the agent last reported its usage. */
  #hasUncountedText = false;
  /** The agent would have reported its usage by now, had its last model call ended. */
  #expectsUsage = false;
  #lastCallFailed = false;

  constructor(dialect: Dialect, toToolCalls: (call: AcpCall) => ToolCall[]) {
    this.#dialect = dialect;
    this.#toToolCalls = toToolCalls;
  }

  /** The model is writing a call's arguments, of which the agent sends nothing until they are whole. */
  get isWritingCall(): boolean {
    return this.calls.size > this.#announcedIds.size;
  }

  /** For an agent that `hidesFailedReplies`: whether the model's last reply is missing, or broke off. */
  get lacksLastReply(): boolean {
    // A model may have nothing to add after a call that was denied.
    if (!this.answer.endsWithReply) return !this.#lastCallFailed;
    return this.#hasUncountedText && this.#expectsUsage;
  }

  read(update: SessionUpdate): TurnEvent[] {
    switch (update.sessionUpdate) {
      case 'agent_message_chunk':
        return this.#readText(update);
      case 'usage_update':
        this.#hasUncountedText = false;
        this.#expectsUsage = true;
        return [];
      case 'agent_thought_chunk':
        if (update._meta?.retry) {
          this.#restartMessage(this.#messageId);
          this.#expectsUsage = true;
        }
        return update.content.type === 'text' ? this.#readThought(update.content.text) : [];
      case 'tool_call':
      case 'tool_call_update':
        return this.readCallUpdate(update);
      default:
        return [];
    }
  }

  readMessageState(messageId: string, state: Ending | 'restarted'): void {
    if (state === 'discarded') this.#discardedMessageIds.add(messageId);
    if (state === 'restarted') {
      this.#restartMessage(messageId);
    } else {
      this.answer.endMessage(messageId, state);
    }
  }

  /** A call is announced once: when its arguments are known, the agent asks permission for it, or it starts. */
  readCallUpdate(update: ToolCallUpdate, isPermissionRequest = false): TurnEvent[] {
    const { toolCallId: id, status } = update;
    // Some providers give every call the same id.
    if (this.#finishedIds.has(id) && !hasFinished(update) && (status || isPermissionRequest)) this.#forgetCall(id);
    const call = this.#mergeUpdate(update);
    const events: TurnEvent[] = [];

    const canAnnounce = isPermissionRequest || hasStarted(update) || this.#hasArguments(call);
    if (canAnnounce && !this.#announcedIds.has(id)) {
      this.#announcedIds.add(id);
      const calls = this.#toToolCalls(call);
      const summary = calls.map((each) => each.summary).join(', ');
      events.push({ type: 'tool_use', id, tool: calls[0]?.tool ?? '', summary, calls });
    }

    if (hasFinished(update) && !this.#finishedIds.has(id)) {
      this.#finishedIds.add(id);
      this.#lastCallFailed = status === 'failed';
      const summary = summarizeResult(textsOf(update).join('\n') || String(status));
      events.push({ type: 'tool_result', id, failed: status === 'failed', summary });
    }
    return events;
  }

  #readText({ content, messageId, _meta: metadata }: ContentChunk): TurnEvent[] {
    if (content.type !== 'text' || (messageId && this.#discardedMessageIds.has(messageId))) return [];
    if (this.#dialect.modeChange?.text.test(content.text)) {
      this.hasChangedMode = true;
      return [];
    }
    if (metadata?.reset) this.#restartMessage(this.#messageId);
    if (messageId && messageId !== this.#messageId) {
      this.#messageId = messageId;
      this.#text.endParagraph();
    }
    this.#hasUncountedText = true;
    this.answer.append(this.#messageId, content.text);
    return this.#text.append(content.text);
  }

  #forgetCall(id: string): void {
    this.calls.delete(id);
    this.#announcedIds.delete(id);
    this.#finishedIds.delete(id);
  }

  #restartMessage(messageId: string): void {
    this.answer.restartMessage(messageId);
    this.#text.endParagraph();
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
      this.#text.endParagraph();
      this.answer.noteToolCall();
    }
    this.calls.set(id, call);
    return call;
  }

  #hasArguments(call: AcpCall): boolean {
    return !this.#dialect.hasLateArguments && Object.keys(inputOf(call)).length > 0;
  }

  /** Thoughts are not shown, except those that announce a retry. */
  #readThought(text: string): TurnEvent[] {
    const retry = this.#dialect.parseRetry?.(text);
    return retry ? [retry] : [];
  }
}
