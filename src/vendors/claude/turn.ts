// Converts the messages that Claude Code sends during a turn into Iris's events.
import { COMPACTION_NOTICE, type TurnEvent } from '../../agents/agent.ts';
import { MAX_SUMMARY_CHARS, toolCall } from '../../agents/calls.ts';
import { Paragraphs } from '../../agents/paragraphs.ts';
import { preview } from '../../base/text.ts';
import type { FailureDetails } from './failures.ts';
import type { Block, ChatMessage, Message, StreamMessage, SystemMessage, Usage } from './protocol.ts';

/** Includes cached tokens. */
export const countInputTokens = (usage: Usage): number =>
  (usage.input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0) + (usage.cache_read_input_tokens ?? 0);

const toBlocks = (content: string | Block[] | undefined): Block[] =>
  Array.isArray(content) ? content : [{ type: 'text', text: content }];

function readToolResult({ type, tool_use_id: id = '', is_error: failed = false, content }: Block): TurnEvent[] {
  if (type !== 'tool_result') return [];
  const firstText = toBlocks(content).find((block) => block.text)?.text ?? '';
  return [{ type, id, failed, summary: preview(firstText, MAX_SUMMARY_CHARS) }];
}

function readSystemMessage(message: SystemMessage): TurnEvent[] {
  if (message.subtype === 'status' && message.status === 'compacting') return [COMPACTION_NOTICE];
  if (message.subtype !== 'api_retry') return [];
  const cause = message.error_status ?? message.error ?? 'no connection';
  return [{ type: 'notice', text: `The model failed (${cause}). Retry ${message.attempt} of ${message.max_retries}.` }];
}

/** Reads the messages of one turn, except for its result. */
export class TurnReader {
  readonly failureDetails: FailureDetails = {};
  /** The usage of the last model call, which is what the context currently holds. */
  #lastUsage: Usage = {};
  /** The message whose text arrived as deltas, and so must not be written again when it arrives whole. */
  #streamedMessageId: string | undefined;
  readonly #text = new Paragraphs();

  get contextTokens(): number {
    return countInputTokens(this.#lastUsage) + (this.#lastUsage.output_tokens ?? 0);
  }

  read(message: Message): TurnEvent[] {
    const isFromSubagent = 'parent_tool_use_id' in message && Boolean(message.parent_tool_use_id);
    if (isFromSubagent) return [];
    switch (message.type) {
      case 'stream_event':
        return this.#readStreamEvent(message);
      case 'assistant':
        return this.#readAssistantMessage(message);
      case 'user':
        return toBlocks(message.message?.content).flatMap(readToolResult);
      case 'rate_limit_event':
        if (message.rate_limit_info?.status === 'rejected') {
          this.failureDetails.resetsAt = message.rate_limit_info.resetsAt;
        }
        return [];
      case 'system':
        return readSystemMessage(message);
      default:
        return [];
    }
  }

  #readStreamEvent({ event }: StreamMessage): TurnEvent[] {
    if (event?.type === 'message_start') this.#streamedMessageId = event.message?.id;
    if (event?.type === 'content_block_start') this.#text.endParagraph();
    if (event?.type === 'message_delta') {
      this.#lastUsage = { ...this.#lastUsage, output_tokens: event.usage?.output_tokens };
    }
    return event?.delta?.type === 'text_delta' ? this.#text.append(event.delta.text) : [];
  }

  #readAssistantMessage({ message, error }: ChatMessage): TurnEvent[] {
    if (error) {
      this.failureDetails.apiError = error;
      return [];
    }
    this.#lastUsage = message?.usage ?? this.#lastUsage;
    const wasStreamed = this.#streamedMessageId !== undefined && message?.id === this.#streamedMessageId;
    return toBlocks(message?.content).flatMap(({ type, id = '', name = '', input, text }): TurnEvent[] => {
      if (type === 'tool_use') return [{ type, id, tool: name, summary: toolCall(name, input).summary }];
      if (type !== 'text' || wasStreamed) return [];
      this.#text.endParagraph();
      return this.#text.append(text);
    });
  }
}
