// Converts the notifications that Codex sends during a turn into Iris's events.

import type { FailureKind, TurnResult } from '../../agents/agent.ts';
import { COMPACTION_NOTICE, type ToolCall, type TurnEvent } from '../../agents/agent.ts';
import type { AnswerResult } from '../../agents/answer.ts';
import { Answer } from '../../agents/answer.ts';
import { summarizeResult } from '../../agents/calls.ts';
import { classifyHttpStatus } from '../../agents/failures.ts';
import { Paragraphs } from '../../agents/paragraphs.ts';
import type { AgentProgram } from '../../agents/program.ts';
import { itemCalls } from './calls.ts';
import type { Item, Params, TurnError } from './protocol.ts';

/** Codex sends nothing between the start and the end of these items. */
const QUIET_ITEMS = ['reasoning', 'contextCompaction'];

const KIND_BY_ERROR_INFO = new Map<string, FailureKind>([
  ['unauthorized', 'auth'],
  ['serverOverloaded', 'unavailable'],
  ['internalServerError', 'unavailable'],
  ['flexUnavailable', 'unavailable'],
  ['contextWindowExceeded', 'too_long'],
  ['badRequest', 'rejected'],
]);

export function classifyTurnError({ codexErrorInfo: info, message }: TurnError): FailureKind {
  if (typeof info !== 'string') return classifyHttpStatus(Object.values(info ?? {})[0]?.httpStatusCode);
  if (info.endsWith('LimitExceeded')) return 'limit';
  // Codex reports most bad requests as `other`, with the provider's reply as the message.
  return KIND_BY_ERROR_INFO.get(info) ?? (message.includes('invalid_request_error') ? 'rejected' : 'other');
}

/** Reads the notifications of one turn, except for the one that ends it. */
export class TurnReader {
  /** Made from completed messages, because the deltas of a broken stream never become one. */
  readonly #answer = new Answer();
  readonly #questions: string[] = [];
  /** Whether one of `QUIET_ITEMS` is open. */
  isInQuietItem = false;
  /** The calls of each running item, by its id. They are kept because a request to change files names only its item. */
  readonly calls = new Map<string | undefined, ToolCall[]>();

  readonly #projectRoot: string;
  readonly #text = new Paragraphs();
  /** The message whose text arrived as deltas, and so must not be written again when it completes. */
  #streamedItemId: string | undefined;

  constructor(projectRoot: string) {
    this.#projectRoot = projectRoot;
  }

  read(method: string, { item, itemId, delta, error, willRetry }: Params): TurnEvent[] {
    if (method === 'item/started' && item) return this.#onItemStarted(item);
    if (method === 'item/completed' && item) return this.#onItemCompleted(item);
    if (method === 'error' && error && willRetry) return this.#onRetry(error);
    if (method === 'turn/plan/updated') this.#answer.noteToolCall();
    if (method !== 'item/agentMessage/delta') return [];
    this.#streamedItemId = itemId;
    return this.#text.append(delta);
  }

  /** Questions that Codex did not wait on come last, where a caller looks for what to answer. */
  toResult(program: AgentProgram): AnswerResult & Pick<TurnResult, 'question'> {
    if (this.#questions.length === 0) return this.#answer.toResult(program);
    const question = this.#questions.join('\n\n');
    const { text } = this.#answer;
    return { text: text.includes(question) ? text : `${text}\n\n${question}`.trimStart(), question };
  }

  #onItemStarted(item: Item): TurnEvent[] {
    this.isInQuietItem = QUIET_ITEMS.includes(item.type);
    this.#text.endParagraph();
    if (item.type === 'contextCompaction') return [COMPACTION_NOTICE, { type: 'activity', isQuietWork: true }];
    const calls = itemCalls(item, this.#projectRoot);
    if (!calls[0]) return [];
    this.calls.set(item.id, calls);
    this.#answer.noteToolCall();
    const summary = calls.map((call) => call.summary).join(', ');
    return [{ type: 'tool_use', id: item.id, tool: calls[0].tool, summary, calls }];
  }

  #onMessageCompleted({ id, text = '', phase, questions }: Item): TurnEvent[] {
    if (questions?.length) {
      this.#questions.push(text);
    } else {
      this.#answer.append(id, text);
    }
    if (phase) this.#answer.endMessage(id, phase === 'commentary' ? 'call' : 'reply');
    return id === this.#streamedItemId ? [] : this.#text.append(text);
  }

  #onItemCompleted(item: Item): TurnEvent[] {
    const { type, id, status = 'completed', aggregatedOutput, error } = item;
    if (type === 'agentMessage') return this.#onMessageCompleted(item);
    if (QUIET_ITEMS.includes(type)) this.isInQuietItem = false;
    if (!this.calls.has(id)) return [];
    this.calls.delete(id);
    const summary = summarizeResult(error?.message ?? aggregatedOutput ?? status);
    return [{ type: 'tool_result', id, failed: status !== 'completed', summary }];
  }

  #onRetry(error: TurnError): TurnEvent[] {
    this.isInQuietItem = false;
    return [{ type: 'retry', kind: classifyTurnError(error), reason: error.additionalDetails ?? error.message }];
  }
}
