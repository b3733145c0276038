// Converts the messages that Claude Code sends during a turn into Iris's events.
import { COMPACTION_NOTICE, type TurnEvent } from '../../agents/agent.ts';
import { Answer, type Ending } from '../../agents/answer.ts';
import { summarizeResult, toolCall } from '../../agents/calls.ts';
import type { MissingServer } from '../../agents/mcp-servers.ts';
import { warnOfMissingServers } from '../../agents/mcp-servers.ts';
import { Paragraphs } from '../../agents/paragraphs.ts';
import type { AgentProgram } from '../../agents/program.ts';
import type { FailureDetails } from './failures.ts';
import { classifyApiError } from './failures.ts';
import type { Block, ChatMessage, Message, StreamMessage, SystemMessage, Usage } from './protocol.ts';

/** Includes cached tokens. */
export const countInputTokens = (usage: Usage): number =>
  (usage.input_tokens ?? 0) + (usage.cache_creation_input_tokens ?? 0) + (usage.cache_read_input_tokens ?? 0);

const ENDING_BY_STOP_REASON = new Map<string | null | undefined, Ending>([
  ['max_tokens', 'cut'],
  ['refusal', 'discarded'],
]);

const toBlocks = (content: string | Block[] | undefined): Block[] =>
  Array.isArray(content) ? content : [{ type: 'text', text: content }];

function readToolResult({ type, tool_use_id: id = '', is_error: failed = false, content }: Block): TurnEvent[] {
  if (type !== 'tool_result') return [];
  const firstText = toBlocks(content).find((block) => block.text)?.text ?? '';
  return [{ type, id, failed, summary: summarizeResult(firstText) }];
}

const SERVER_STATES = new Map<string, MissingServer['state']>([
  ['pending', 'starting'],
  ['failed', 'failed'],
  ['needs-auth', 'needs_login'],
]);

/** Leaves out the connectors of a claude.ai account, most of which a user never logs in to. */
function missingServers({ mcp_servers: servers = [] }: SystemMessage): MissingServer[] {
  return servers.flatMap(({ name, status, source }) => {
    const state = SERVER_STATES.get(status);
    return state && source !== 'claudeai' ? { name, state } : [];
  });
}

function readSystemMessage(message: SystemMessage, program: AgentProgram): TurnEvent[] {
  if (message.subtype === 'init') return warnOfMissingServers(program, missingServers(message));
  if (message.subtype === 'status' && message.status === 'compacting') return [COMPACTION_NOTICE];
  if (message.subtype !== 'api_retry') return [];
  const { error_status: status, error, retry_delay_ms: delayMs } = message;
  const reason = status ? `HTTP ${status}, ${error}` : 'no connection';
  return [{ type: 'retry', kind: classifyApiError(error, status), reason, delayMs }];
}

/** Reads the messages of one turn, except for its result. */
export class TurnReader {
  readonly failureDetails: FailureDetails = {};
  /** Made from whole blocks, because the deltas of a broken stream never become one. */
  readonly answer = new Answer();
  /** The usage of the last model call, which is what the context currently holds. */
  #lastUsage: Usage = {};
  /** The message whose text arrived as deltas, and so must not be written again when it arrives whole. */
  #streamedMessageId: string | undefined;
  readonly #text = new Paragraphs();

  readonly #program: AgentProgram;
  /** The latest plan that was put up for approval, until it is approved. */
  #plan: { callId: string; text: string } | undefined;

  constructor(program: AgentProgram) {
    this.#program = program;
  }

  get unapprovedPlan(): string | undefined {
    return this.#plan?.text;
  }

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
        return this.#readToolResults(toBlocks(message.message?.content));
      case 'rate_limit_event':
        if (message.rate_limit_info?.status === 'rejected') {
          this.failureDetails.resetsAt = message.rate_limit_info.resetsAt;
        }
        return [];
      case 'system':
        if (message.prevent_continuation) {
          this.failureDetails.hookReason = message.prompt_submit_outcome?.reason ?? message.content ?? '';
        }
        return readSystemMessage(message, this.#program);
      default:
        return [];
    }
  }

  #readToolResults(blocks: Block[]): TurnEvent[] {
    const planResult = blocks.find(({ type, tool_use_id: id }) => type === 'tool_result' && id === this.#plan?.callId);
    const wasPlanApproved = planResult !== undefined && !planResult.is_error;
    if (wasPlanApproved) this.#plan = undefined;
    return blocks.flatMap(readToolResult);
  }

  #readStreamEvent({ event, abandoned_blocks: abandoned }: StreamMessage): TurnEvent[] {
    if (abandoned?.from_block_index === 0) this.answer.endMessage(abandoned.api_message_id, 'discarded');
    if (event?.type === 'message_start') this.#streamedMessageId = event.message?.id;
    if (event?.type === 'content_block_start') this.#text.endParagraph();
    if (event?.type === 'message_delta') {
      this.#lastUsage = { ...this.#lastUsage, output_tokens: event.usage?.output_tokens };
      this.#endMessage(this.#streamedMessageId, event.delta?.stop_reason);
    }
    return event?.delta?.type === 'text_delta' ? this.#text.append(event.delta.text) : [];
  }

  #readAssistantMessage({ message, error }: ChatMessage): TurnEvent[] {
    if (error) {
      this.failureDetails.apiError = error;
      return [];
    }
    this.#lastUsage = message?.usage ?? this.#lastUsage;
    this.#addToAnswer(message);
    const wasStreamed = this.#streamedMessageId !== undefined && message?.id === this.#streamedMessageId;
    return toBlocks(message?.content).flatMap(({ type, id = '', name = '', input, text }): TurnEvent[] => {
      if (name === 'ExitPlanMode' && typeof input?.plan === 'string')
        this.#plan = { callId: id, text: input.plan.trim() };
      if (type === 'tool_use') {
        const call = toolCall(name, input);
        return [{ type, id, tool: name, summary: call.summary, calls: [call] }];
      }
      if (type !== 'text' || wasStreamed) return [];
      this.#text.endParagraph();
      return this.#text.append(text);
    });
  }

  #addToAnswer({ id = '', content, stop_reason: stopReason }: ChatMessage['message'] = {}): void {
    for (const { type, text } of toBlocks(content)) {
      if (type === 'text' && text) this.answer.append(id, text);
      if (type !== 'tool_use') continue;
      this.answer.noteToolCall();
      // The stop reason is not enough, because some gateways report `end_turn` after a call.
      if (id) this.answer.endMessage(id, 'call');
    }
    this.#endMessage(id, stopReason);
  }

  #endMessage(id: string | undefined, stopReason: string | null | undefined): void {
    if (id && stopReason) this.answer.endMessage(id, ENDING_BY_STOP_REASON.get(stopReason) ?? 'reply');
  }
}
