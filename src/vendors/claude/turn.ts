import { COMPACTING, type TurnEvent } from '../../agents/agent.ts';
import { toolCall } from '../../agents/calls.ts';
import { Paragraphs } from '../../agents/paragraphs.ts';
import { preview } from '../../base/text.ts';
import type { Clues } from './failures.ts';
import type { Block, ChatMessage, Message, StreamMessage, Usage } from './protocol.ts';

export const inputTokens = (usage: Usage): number =>
  (usage.input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0) + (usage.cache_read_input_tokens ?? 0);

const blocksOf = (content: string | Block[] | undefined): Block[] =>
  Array.isArray(content) ? content : [{ type: 'text', text: content }];

/** Turns the messages of one turn, up to its result, into events. */
export class TurnReader {
  readonly clues: Clues = {};
  /** That of the last model call, which is what the context holds. */
  #usage: Usage = {};
  #streaming: string | undefined;
  readonly #text = new Paragraphs();

  get contextTokens(): number {
    return inputTokens(this.#usage) + (this.#usage.output_tokens ?? 0);
  }

  read(message: Message): TurnEvent[] {
    if ('parent_tool_use_id' in message && message.parent_tool_use_id) return [];
    switch (message.type) {
      case 'stream_event':
        return this.#stream(message);
      case 'assistant':
        return this.#assistant(message);
      case 'user':
        return blocksOf(message.message?.content).flatMap((block) => this.#toolResult(block));
      case 'rate_limit_event':
        if (message.rate_limit_info?.status === 'rejected') this.clues.resetsAt = message.rate_limit_info.resetsAt;
        return [];
      case 'system': {
        if (message.subtype === 'status' && message.status === 'compacting') return [COMPACTING];
        if (message.subtype !== 'api_retry') return [];
        const cause = message.error_status ?? message.error ?? 'no connection';
        return [
          { type: 'notice', text: `The model failed (${cause}). Retry ${message.attempt} of ${message.max_retries}.` },
        ];
      }
      default:
        return [];
    }
  }

  #stream({ event }: StreamMessage): TurnEvent[] {
    if (event?.type === 'message_start') this.#streaming = event.message?.id;
    if (event?.type === 'content_block_start') this.#text.break();
    if (event?.type === 'message_delta') this.#usage = { ...this.#usage, output_tokens: event.usage?.output_tokens };
    return event?.delta?.type === 'text_delta' ? this.#text.write(event.delta.text) : [];
  }

  #assistant({ message, error }: ChatMessage): TurnEvent[] {
    if (error) {
      this.clues.kind = error;
      return [];
    }
    this.#usage = message?.usage ?? this.#usage;
    const streamed = this.#streaming !== undefined && message?.id === this.#streaming;
    return blocksOf(message?.content).flatMap(({ type, id = '', name = '', input, text }): TurnEvent[] => {
      if (type === 'tool_use') return [{ type, id, tool: name, summary: toolCall(name, input).summary }];
      if (type !== 'text' || streamed) return [];
      this.#text.break();
      return this.#text.write(text);
    });
  }

  #toolResult({ type, tool_use_id: id = '', is_error: failed = false, content }: Block): TurnEvent[] {
    if (type !== 'tool_result') return [];
    return [{ type, id, failed, summary: preview(blocksOf(content).find((block) => block.text)?.text ?? '', 300) }];
  }
}
