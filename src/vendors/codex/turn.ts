import { COMPACTING, type ToolCall, type TurnEvent } from '../../agents/agent.ts';
import { type FailureKind, kindOfStatus } from '../../agents/failures.ts';
import { Paragraphs } from '../../agents/paragraphs.ts';
import { preview } from '../../base/text.ts';
import { itemCalls } from './calls.ts';
import type { Item, Params, TurnError } from './protocol.ts';

/** Enough for it to refresh a token. */
const MAX_RETRIES = 3;

export function kindOf({ codexErrorInfo: info }: TurnError): FailureKind {
  if (typeof info !== 'string') return kindOfStatus(Object.values(info ?? {})[0]?.httpStatusCode);
  return info === 'unauthorized' ? 'auth' : info.endsWith('LimitExceeded') ? 'limit' : 'other';
}

/** Turns the notifications of one turn, up to its end, into events. */
export class TurnReader {
  readonly text = new Paragraphs();
  /** By item. A request to change files names only its item. */
  readonly calls = new Map<string | undefined, ToolCall[]>();
  /** A failure that more retries would not mend. */
  hopeless: TurnError | undefined;
  readonly #project: string;
  #streamed: string | undefined;
  #retries = 0;

  constructor(project: string) {
    this.#project = project;
  }

  read(method: string, { item, itemId, delta, error, willRetry }: Params): TurnEvent[] {
    if (method === 'item/started' && item) return this.#started(item);
    if (method === 'item/completed' && item) return this.#completed(item);
    if (method === 'error' && error && willRetry) return this.#retrying(error);
    if (method !== 'item/agentMessage/delta') return [];
    this.#streamed = itemId;
    return this.text.write(delta);
  }

  #started(item: Item): TurnEvent[] {
    this.#retries = 0;
    this.text.break();
    const calls = itemCalls(item, this.#project);
    if (!calls[0]) return [];
    this.calls.set(item.id, calls);
    return [
      ...(item.type === 'contextCompaction' ? [COMPACTING] : []),
      { type: 'tool_use', id: item.id, tool: calls[0].tool, summary: calls.map(({ summary }) => summary).join(', ') },
    ];
  }

  #completed({ type, id, text, status = 'completed', aggregatedOutput, error }: Item): TurnEvent[] {
    if (type === 'agentMessage') return id === this.#streamed ? [] : this.text.write(text);
    if (!this.calls.delete(id)) return [];
    const summary = preview(error?.message ?? aggregatedOutput ?? status, 300);
    return [{ type: 'tool_result', id, failed: status !== 'completed', summary }];
  }

  #retrying(error: TurnError): TurnEvent[] {
    const message = error.additionalDetails ?? error.message;
    if (++this.#retries >= MAX_RETRIES && kindOf(error) !== 'other') this.hopeless = { ...error, message };
    return [{ type: 'notice', text: `The model failed (${preview(message)}). Retry ${this.#retries}.` }];
  }
}
