// Converts the notifications that Codex sends during a turn into Iris's events.
import { COMPACTION_NOTICE, type ToolCall, type TurnEvent } from '../../agents/agent.ts';
import { Answer } from '../../agents/answer.ts';
import { MAX_SUMMARY_CHARS } from '../../agents/calls.ts';
import { classifyHttpStatus, type FailureKind } from '../../agents/failures.ts';
import { Paragraphs } from '../../agents/paragraphs.ts';
import { preview } from '../../base/text.ts';
import { itemCalls } from './calls.ts';
import type { Item, Params, TurnError } from './protocol.ts';

/** For a login or limit error. This many retries are enough for Codex to refresh a token. */
const MAX_RETRIES = 3;

export function classifyTurnError({ codexErrorInfo: info }: TurnError): FailureKind {
  if (typeof info !== 'string') return classifyHttpStatus(Object.values(info ?? {})[0]?.httpStatusCode);
  if (info === 'unauthorized') return 'auth';
  return info.endsWith('LimitExceeded') ? 'limit' : 'other';
}

/** Reads the notifications of one turn, except for the one that ends it. */
export class TurnReader {
  /** Made from completed messages, because the deltas of a broken stream never become one. */
  readonly answer = new Answer();
  /** Codex sends nothing between the start and the end of its reasoning. */
  isReasoning = false;
  /** The calls of each running item, by its id. They are kept because a request to change files names only its item. */
  readonly calls = new Map<string | undefined, ToolCall[]>();
  /** A failure that more retries would not fix. */
  fatalError: TurnError | undefined;
  readonly #projectRoot: string;
  readonly #text = new Paragraphs();
  /** The message whose text arrived as deltas, and so must not be written again when it completes. */
  #streamedItemId: string | undefined;
  #retries = 0;

  constructor(projectRoot: string) {
    this.#projectRoot = projectRoot;
  }

  read(method: string, { item, itemId, delta, error, willRetry }: Params): TurnEvent[] {
    if (method === 'item/started' && item) return this.#onItemStarted(item);
    if (method === 'item/completed' && item) return this.#onItemCompleted(item);
    if (method === 'error' && error && willRetry) return this.#onRetry(error);
    if (method === 'turn/plan/updated') this.answer.noteToolCall();
    if (method !== 'item/agentMessage/delta') return [];
    this.#streamedItemId = itemId;
    return this.#text.append(delta);
  }

  #onItemStarted(item: Item): TurnEvent[] {
    this.#retries = 0;
    this.isReasoning = item.type === 'reasoning';
    this.#text.endParagraph();
    const calls = itemCalls(item, this.#projectRoot);
    if (!calls[0]) return [];
    this.calls.set(item.id, calls);
    if (item.type !== 'contextCompaction') this.answer.noteToolCall();
    const summary = calls.map((call) => call.summary).join(', ');
    const toolUse: TurnEvent = { type: 'tool_use', id: item.id, tool: calls[0].tool, summary };
    return item.type === 'contextCompaction' ? [COMPACTION_NOTICE, toolUse] : [toolUse];
  }

  #onMessageCompleted({ id, text = '', phase }: Item): TurnEvent[] {
    this.answer.append(id, text);
    if (phase) this.answer.endMessage(id, phase === 'commentary' ? 'call' : 'reply');
    return id === this.#streamedItemId ? [] : this.#text.append(text);
  }

  #onItemCompleted(item: Item): TurnEvent[] {
    const { type, id, status = 'completed', aggregatedOutput, error } = item;
    if (type === 'agentMessage') return this.#onMessageCompleted(item);
    if (type === 'reasoning') this.isReasoning = false;
    if (!this.calls.has(id)) return [];
    this.calls.delete(id);
    const summary = preview(error?.message ?? aggregatedOutput ?? status, MAX_SUMMARY_CHARS);
    return [{ type: 'tool_result', id, failed: status !== 'completed', summary }];
  }

  #onRetry(error: TurnError): TurnEvent[] {
    const message = error.additionalDetails ?? error.message;
    this.#retries++;
    this.isReasoning = false;
    if (this.#retries >= MAX_RETRIES && classifyTurnError(error) !== 'other') this.fatalError = { ...error, message };
    return [{ type: 'notice', text: `The model failed (${preview(message)}). Retry ${this.#retries}.` }];
  }
}
