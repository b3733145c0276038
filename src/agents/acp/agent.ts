// Runs turns, and answers permission requests, for an agent that speaks ACP, the Agent Client Protocol.
import type * as acp from '@agentclientprotocol/sdk';
import { Observable, type Subscriber } from 'rxjs';
import { IrisError } from '../../base/errors.ts';
import type { Child } from '../../hosts/host.ts';
import {
  type Agent,
  isScreened,
  type OpenedConversation,
  type PermissionHandler,
  type StartOptions,
  type ToolCall,
  type TurnEvent,
  type TurnResult,
} from '../agent.ts';
import { type AnswerResult, failedAnswer } from '../answer.ts';
import { contextPercentOf } from '../context-use.ts';
import { agentFailure } from '../failures.ts';
import { warnOfMissingServers } from '../mcp-servers.ts';
import { Authorizer } from './authorizer.ts';
import { toGenericToolCalls } from './calls.ts';
import type { AcpCall, Dialect, Launch } from './dialect.ts';
import { classifyMessage } from './errors.ts';
import { openSession } from './open.ts';
import { Peer, type Sdk } from './peer.ts';
import type { Report } from './reports.ts';
import { TurnReader } from './turn.ts';

const AGENT_ERROR_CODES = ['agent_error', 'agent_auth', 'agent_limit'];

interface Turn {
  authorizer: Authorizer;
  reader: TurnReader;
  events: Subscriber<TurnEvent>;

  interrupted?: boolean;
}

interface TokenUsage {
  inputTokens?: number;
  outputTokens?: number;
  cachedReadTokens?: number;
  cachedWriteTokens?: number;
  totalTokens?: number;
}

interface PromptReply extends Pick<acp.PromptResponse, 'stopReason'> {
  usage?: TokenUsage | null;
}

function countTokens({ usage }: PromptReply): TurnResult['tokens'] {
  const { inputTokens = 0, outputTokens = 0, totalTokens, cachedReadTokens, cachedWriteTokens } = usage ?? {};
  const cachedTokens = (cachedReadTokens ?? 0) + (cachedWriteTokens ?? 0);
  // Agents differ on whether the input count includes cached tokens. If adding them exceeds the total, it does.
  const includesCached = totalTokens && inputTokens + cachedTokens + outputTokens > totalTokens;
  const input = includesCached ? inputTokens : inputTokens + cachedTokens;
  return input + outputTokens > 0 ? { input, output: outputTokens } : undefined;
}

/** Works out a turn's cost from the conversation's totals before and after it. */
function costFields(before: number | undefined, after: number | undefined): Pick<TurnResult, 'costTotal' | 'costUsd'> {
  // Agents report 0 for a model with no known price.
  if (!after) return {};
  const costUsd = before === undefined || after < before ? undefined : after - before;
  return { costTotal: after, costUsd };
}

/** Returns an error that the agent itself reported. Any other error means that its process is gone, and is rethrown. */
function agentErrorOrThrow(error: unknown): IrisError {
  if (error instanceof IrisError && AGENT_ERROR_CODES.includes(error.code)) return error;
  throw error;
}

/** One process that speaks ACP, with one conversation. */
export class AcpAgent implements Agent {
  readonly ready: Promise<OpenedConversation>;
  readonly #peer: Peer;
  readonly #start: StartOptions;
  readonly #dialect: Dialect;
  readonly #launch: Launch;

  #sessionId: string | undefined;
  #turn: Turn | undefined;
  #hasSystemPrompt: boolean;
  /** What was wrong when the conversation was opened. Each turn repeats it. */
  #warnings: TurnEvent[] = [];
  #contextPercent: number | undefined;
  /** For a copied conversation, unknown until the agent first reports it. */
  #costTotal: number | undefined;

  constructor(sdk: Sdk, child: Child, start: StartOptions, dialect: Dialect, launch: Launch) {
    const { resume, forkOf, costTotal } = start.conversation;
    this.#start = start;
    this.#dialect = dialect;
    this.#launch = launch;
    this.#hasSystemPrompt = launch.hasSystemPrompt === true;
    this.#costTotal = forkOf && !resume ? undefined : costTotal;
    this.#peer = new Peer(sdk, child, start.program, dialect, {
      onUpdate: (notification) => this.#onUpdate(notification),
      onReport: (report) => this.#onReport(report),
      onPermissionRequest: (request, withdrawn) => this.#onPermissionRequest(request, withdrawn),
    });
    this.ready = openSession(this.#peer, start, dialect, launch).then(({ warnings, ...opened }) => {
      this.#sessionId = opened.id;
      this.#warnings = warnings;
      if (opened.blank) this.#costTotal = 0;
      return opened;
    });
  }

  turn(message: string, permissions: PermissionHandler): Observable<TurnEvent> {
    return new Observable<TurnEvent>((events) => {
      const toToolCalls = (call: AcpCall): ToolCall[] => this.#toToolCalls(call);
      const emit = (event: TurnEvent): void => events.next(event);
      const reader = new TurnReader(this.#dialect, toToolCalls);
      const authorizer = new Authorizer({
        permissions,
        reader,
        toToolCalls,
        emit,
        isScreened: isScreened(this.#start.setup),
      });
      const turn: Turn = { authorizer, events, reader };
      this.#turn = turn;
      for (const warning of this.#warnings) emit(warning);
      this.#runTurn(turn, message).then(
        (result) => {
          events.next(result);
          events.complete();
        },
        (error: unknown) => events.error(error),
      );
      return () => {
        if (this.#turn === turn) this.#turn = undefined;
      };
    });
  }

  interrupt(): void {
    if (!this.#turn || this.#turn.interrupted) return;
    this.#turn.interrupted = true;
    this.#peer.notify('session/cancel', { sessionId: this.#sessionId });
  }

  /** ACP has no ping, but the error reply to an unknown method also shows that the agent responds. */
  ping(): Promise<unknown> {
    return this.#peer.request('_iris/ping', {}).catch(agentErrorOrThrow);
  }

  #buildPrompt(message: string): { type: 'text'; text: string }[] {
    const texts: string[] = [];
    // ACP has no system prompt, so it goes in front of the message until a turn has been answered.
    if (!this.#hasSystemPrompt) texts.push(`<iris>\n${this.#start.setup.systemPrompt}\n</iris>\n\n`);
    // The agent would run a message that starts with `/` or `$` as a command.
    texts.push(/^\s*[/$]/.test(message) ? `## Message\n${message}` : message);
    return texts.map((text) => ({ type: 'text', text }));
  }

  async #runTurn(turn: Turn, message: string): Promise<TurnResult> {
    const prompt = this.#buildPrompt(message);
    const costTotalBefore = this.#costTotal;
    let reply: PromptReply | undefined;
    let requestError: IrisError | undefined;
    try {
      reply = await this.#peer.request<PromptReply>('session/prompt', { sessionId: this.#sessionId, prompt });
    } catch (cause) {
      requestError = agentErrorOrThrow(cause);
    }

    if (turn.reader.hasChangedMode) await this.#restoreMode();
    const error = this.#errorForStop(turn, reply?.stopReason) ?? requestError;
    // The stop reason is not enough, because opencode reports `end_turn` for an interrupted turn too.
    const isAnswered = !error && !turn.interrupted;
    if (isAnswered) this.#hasSystemPrompt = true;
    const isUsageIncomplete = this.#dialect.countsOnlyLastModelCall && turn.reader.calls.size > 0;
    return {
      type: 'result',
      ...(isAnswered ? this.#readAnswer(turn.reader) : { text: '', error }),
      contextPercent: this.#contextPercent,
      tokens: reply && !isUsageIncomplete ? countTokens(reply) : undefined,
      ...costFields(costTotalBefore, this.#costTotal),
    };
  }

  #restoreMode(): Promise<unknown> {
    return this.#peer.request('session/set_mode', {
      sessionId: this.#sessionId,
      modeId: this.#dialect.modeChange?.mode,
    });
  }

  #readAnswer(reader: TurnReader): AnswerResult {
    const { program } = this.#start;
    if (this.#dialect.hidesFailedReplies && reader.lacksLastReply) {
      return failedAnswer(program, "the model's last reply was empty, malformed, blocked or broken off.");
    }
    return reader.answer.toResult(program);
  }

  /** `stopReason` is undefined when the prompt request itself failed. */
  #errorForStop({ reader, interrupted }: Turn, stopReason: acp.StopReason | undefined): IrisError | undefined {
    if (!stopReason || stopReason === 'end_turn' || interrupted) return undefined;
    // Gemini CLI gives this reason when it sees that the prompt will not fit.
    const kind = stopReason === 'max_tokens' && !reader.answer.text ? 'too_long' : 'other';
    return agentFailure(this.#start.program, kind, `it stopped early (${stopReason}).`);
  }

  #toToolCalls(call: AcpCall): ToolCall[] {
    return this.#launch.toToolCalls?.(call) ?? toGenericToolCalls(call, this.#start.setup.command.cwd);
  }

  #onUpdate({ sessionId, update }: acp.SessionNotification): void {
    if (this.#sessionId !== undefined && sessionId !== this.#sessionId) return;
    if (update.sessionUpdate === 'usage_update') {
      this.#contextPercent = contextPercentOf(update.used, update.size) ?? this.#contextPercent;
      if (update.cost?.currency === 'USD') this.#costTotal = update.cost.amount;
    }
    const turn = this.#turn;
    if (!turn) return;
    const newEvents = turn.reader.read(update);
    for (const event of newEvents) {
      if (event.type === 'tool_result') turn.authorizer.onCallFinished(event.id);
      turn.events.next(event);
    }
    if (newEvents.length === 0) turn.events.next({ type: 'activity', isQuietWork: turn.reader.isWritingCall });
  }

  #onReport(report: Report): void {
    if (!this.#turn) return;
    const { reader, authorizer, events } = this.#turn;
    switch (report.type) {
      case 'message':
        reader.readMessageState(report.messageId, report.state);
        break;
      case 'retry':
        events.next({ ...report, kind: classifyMessage(report.reason) });
        break;
      case 'calls':
        authorizer.onCallsReported(report.toolCallId, report.calls);
        break;
      case 'dropped':
        authorizer.onCallDropped(report.toolCallId);
        break;
      case 'servers':
        for (const warning of warnOfMissingServers(this.#start.program, report.missing)) events.next(warning);
        break;
    }
  }

  /** Never picks an "always" option, which would outlast the job and the policy that allowed the call. */
  async #onPermissionRequest(
    { toolCall, options }: acp.RequestPermissionRequest,
    withdrawn: AbortSignal,
  ): Promise<acp.RequestPermissionResponse> {
    const turn = this.#turn;
    const isAllowed = await turn?.authorizer.authorize(toolCall, withdrawn);
    const optionKind = isAllowed ? 'allow_once' : 'reject_once';
    const option = options.find(({ kind }) => kind === optionKind);
    if (!option || turn?.interrupted) return { outcome: { outcome: 'cancelled' } };
    return { outcome: { outcome: 'selected', optionId: option.optionId } };
  }
}
