// Runs turns on Claude Code, through its stream-json protocol.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { filter, firstValueFrom, Observable, type Subscriber } from 'rxjs';
import type { AgentSetup } from '../../agents/agent.ts';
import {
  type Agent,
  isScreened,
  type OpenedConversation,
  type PermissionHandler,
  type StartOptions,
  type ToolCall,
  type TurnEvent,
  type TurnResult,
} from '../../agents/agent.ts';
import type { AnswerResult } from '../../agents/answer.ts';
import { toolCall } from '../../agents/calls.ts';
import { contextPercentOf } from '../../agents/context-use.ts';
import { answerElicitation } from '../../agents/elicitation.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { openWire, type Wire } from '../../agents/wire.ts';
import { expectedError, ignoreError, logIgnored } from '../../base/ignored.ts';
import { isRecord } from '../../base/json.ts';
import type { Child } from '../../hosts/host.ts';
import { errorForHook, errorForResult, findConversationMismatch } from './failures.ts';
import { answerHook, answerPermission, HOOKS, WORKTREE_HOOK } from './permissions.ts';
import type { ControlRequest, ControlResponse, Message, ResultMessage } from './protocol.ts';
import { toClaudeMode } from './protocol.ts';
import { countInputTokens, TurnReader } from './turn.ts';

/** stdout and stderr are separate pipes, so the reason for a failure may arrive just after the failed result. */
const STDERR_LAG_MS = 25;

interface Turn {
  /** The id of the message that started the turn. */
  uuid: string;
  permissions: PermissionHandler;
  reader: TurnReader;
  /** The ids of the calls that Iris decided on, rather than leaving them to Claude Code's own rules. */
  decidedByIris: Set<string | undefined>;
  events: Subscriber<TurnEvent>;
}

/** The calls that Claude Code's own rules denied. Its list also holds those that Iris denied. */
function deniedByOwnRules({ permission_denials: denials }: ResultMessage, turn: Turn): ToolCall[] | undefined {
  return denials
    ?.filter((denial) => !turn.decidedByIris.has(denial.tool_use_id))
    .map((denial) => toolCall(denial.tool_name, denial.tool_input));
}

/** The driver has Claude Code undo each `cd`, which it does without telling the model. */
function systemPromptFor({ systemPrompt, onlyServers, command }: AgentSetup): string {
  const keepsDirectory = (command.env.CLAUDE_BASH_MAINTAIN_PROJECT_WORKING_DIR ?? '1') !== '1';
  if (onlyServers || keepsDirectory) return systemPrompt;
  return `${systemPrompt}\n\nEach shell command starts in the project's directory: a \`cd\` lasts for that command only.`;
}

function endTurn({ events }: Turn, result: TurnResult): void {
  events.next(result);
  events.complete();
}

/** One Claude Code process, with one conversation. */
export class ClaudeAgent implements Agent {
  readonly ready: Promise<OpenedConversation>;
  readonly #program: LocatedProgram;
  readonly #setup: AgentSetup;
  readonly #child: Child;
  readonly #wire: Wire<Message>;
  /** Claude Code's unanswered requests, by id. Each controller aborts if Claude Code withdraws its request. */
  readonly #openRequests = new Map<string, AbortController>();
  #turn: Turn | undefined;
  #costTotal: number;
  /** The permission mode that the process last reported. Approving a plan, or beginning one, changes it. */
  #mode: string | undefined;
  /** Whether the process has been seen to say which message it is working on. Older versions do not. */
  #reportsMessageIds = false;
  /** Older versions work out the context window with dozens of API calls, so they are never asked for it. */
  #shouldFetchContextWindow = false;
  #contextWindowTokens: number | undefined;

  constructor(child: Child, start: StartOptions) {
    this.#program = start.program;
    this.#setup = start.setup;
    this.#child = child;
    this.#costTotal = start.conversation.costTotal;
    this.#wire = openWire(child);
    // The stream fails when the process exits, which the running turn and any waiting request report.
    this.#wire.messages.subscribe({ next: (message) => this.#onMessage(message), error: expectedError });
    this.ready = this.#initialize(start).then(
      // Bare mode skips the hook that tells Iris of each call before it runs.
      () => ({ id: start.conversation.id, mayActUnasked: start.setup.command.args.includes('--bare') }),
      (error: unknown) => {
        throw findConversationMismatch(child.stderr()) ?? error;
      },
    );
  }

  turn(prompt: string, permissions: PermissionHandler): Observable<TurnEvent> {
    return new Observable<TurnEvent>((events) => {
      const turn: Turn = {
        uuid: randomUUID(),
        permissions,
        reader: new TurnReader(this.#program),
        decidedByIris: new Set(),
        events,
      };
      this.#turn = turn;
      const onExit = (error: unknown): void => {
        if (this.#turn === turn) events.error(error);
      };
      events.add(this.#wire.messages.subscribe({ error: onExit }));
      this.#restoreMode();
      const message = { role: 'user', content: prompt };
      // Without `client_composed`, a prompt such as `/clear` would run, and `@/path` would inline any file.
      this.#wire.send({ type: 'user', uuid: turn.uuid, client_composed: true, message });
      return () => {
        if (this.#turn === turn) this.#turn = undefined;
      };
    });
  }

  interrupt(): void {
    const turn = this.#turn;
    this.#request({ subtype: 'interrupt', cancel_queued: true }).then(({ cancelled }) => {
      // Claude Code drops a message that it has not started on, and sends no result for it.
      if (turn && Array.isArray(cancelled) && cancelled.includes(turn.uuid)) {
        endTurn(turn, { type: 'result', text: '' });
      }
    }, ignoreError('interrupting Claude Code'));
  }

  ping(): Promise<unknown> {
    return this.#request({ subtype: 'mcp_status' });
  }

  async #initialize({ setup, conversation: { hadNamedModel } }: StartOptions): Promise<void> {
    const screened = isScreened(setup);
    const response = await this.#request({
      subtype: 'initialize',
      appendSystemPrompt: systemPromptFor(setup),
      // With a snapshot, a resumed conversation would keep the system prompt of its first turn.
      systemPromptSnapshot: false,
      hooks: HOOKS,
    });
    this.#shouldFetchContextWindow = typeof response.claude_code_version === 'string';
    if (screened) this.#costTotal = (await this.#fetchCostTotal()) ?? this.#costTotal;
    if (hadNamedModel && !setup.model) await this.#restoreDefaultModel();
  }

  /** Claude Code reads its input in order, so a message that follows this need not wait for the reply. */
  #restoreMode(): void {
    const mode = toClaudeMode(this.#setup.permissionMode);
    if (this.#mode === undefined || this.#mode === mode) return;
    this.#request({ subtype: 'set_permission_mode', mode }).catch(ignoreError("restoring Claude Code's mode"));
  }

  /** A resumed conversation keeps the model of its last turn, which was meant for that job only. */
  async #restoreDefaultModel(): Promise<void> {
    const { effective } = await this.#request({ subtype: 'get_settings' });
    await this.#request({ subtype: 'set_model', model: isRecord(effective) ? effective.model : undefined });
  }

  /** Sends a control request. Resolves to an empty object when Claude Code does not know the request. */
  async #request(request: object): Promise<Record<string, unknown>> {
    const id = randomUUID();
    const isReply = (message: Message): message is ControlResponse =>
      message.type === 'control_response' && message.response?.request_id === id;
    const reply = firstValueFrom(this.#wire.messages.pipe(filter(isReply)));
    this.#wire.send({ type: 'control_request', request_id: id, request });
    return (await reply).response?.response ?? {};
  }

  #onMessage(message: Message): void {
    const turn = this.#turn;
    try {
      if (message.type === 'command_lifecycle') this.#reportsMessageIds = true;
      if (message.type === 'system') this.#mode = message.permissionMode ?? this.#mode;
      if (message.type === 'control_request') void this.#onControlRequest(message, turn);
      if (message.type === 'control_cancel_request') this.#openRequests.get(message.request_id)?.abort();
      if (message.type === 'result') {
        void this.#onResult(message, turn);
      } else if (turn) {
        this.#onProgress(message, turn);
      }
    } catch (error) {
      // A message of a known type but an unexpected shape is skipped, like one of an unknown type.
      logIgnored('handling a message from Claude Code', error);
    }
  }

  #onProgress(message: Message, { reader, events }: Turn): void {
    const newEvents = reader.read(message);
    for (const event of newEvents) events.next(event);
    if (newEvents.length === 0) events.next({ type: 'activity' });
    if (message.type === 'system' && this.#shouldFetchContextWindow) this.#fetchContextWindow();
  }

  /** Asks once, while the model is thinking. The window size that results report is not the one in effect. */
  #fetchContextWindow(): void {
    this.#shouldFetchContextWindow = false;
    this.#request({ subtype: 'get_context_usage', detail: 'summary' }).then(({ maxTokens }) => {
      if (typeof maxTokens === 'number') this.#contextWindowTokens = maxTokens;
    }, ignoreError("asking for Claude Code's context window"));
  }

  /** Returns undefined for a request that Iris does not know. */
  async #answerRequest(
    request: ControlRequest['request'],
    turn: Turn | undefined,
    withdrawn: AbortSignal,
  ): Promise<object | undefined> {
    switch (request?.subtype) {
      case 'can_use_tool':
        turn?.decidedByIris.add(request.tool_use_id);
        return answerPermission(request, turn?.permissions, withdrawn);
      case 'hook_callback': {
        if (request.callback_id === WORKTREE_HOOK) return {};
        const response = await answerHook(request, turn?.permissions, () => this.#fetchTurnCost());
        // A hook with no output leaves the call to Claude Code's own rules.
        if ('hookSpecificOutput' in response) turn?.decidedByIris.add(request.tool_use_id);
        return response;
      }
      case 'elicitation': {
        const { mcp_server_name: server = '', message = '', requested_schema: schema, url } = request;
        return answerElicitation({ server, message, schema, url }, turn?.permissions, withdrawn);
      }
      default:
        return undefined;
    }
  }

  async #onControlRequest({ request_id, request }: ControlRequest, turn: Turn | undefined): Promise<void> {
    const withdrawal = new AbortController();
    this.#openRequests.set(request_id, withdrawal);
    const response = await this.#answerRequest(request, turn, withdrawal.signal).catch(
      ignoreError('answering a request from Claude Code'),
    );
    this.#openRequests.delete(request_id);
    if (withdrawal.signal.aborted) return;
    const outcome = response
      ? { subtype: 'success', response }
      : { subtype: 'error', error: 'Iris cannot answer this request' };
    this.#wire.send({ type: 'control_response', response: { request_id, ...outcome } });
  }

  /** Parses the total from text. `get_usage` returns a number, but also fetches subscription limits over the network. */
  async #fetchCostTotal(): Promise<number | undefined> {
    const { text } = await this.#request({ subtype: 'get_session_cost' });
    const dollars = /\$(\d+(\.\d+)?)/.exec(String(text))?.[1];
    return dollars === undefined ? undefined : Number(dollars);
  }

  /** What the running turn has cost so far, in USD. It is not fetched for a team with no restrictions. */
  async #fetchTurnCost(): Promise<number | undefined> {
    if (!isScreened(this.#setup)) return undefined;
    const total = await this.#fetchCostTotal();
    if (!total) return total;
    return Math.max(0, total - this.#costTotal);
  }

  /** Background tasks and messages from other sessions produce results too, which must not end the turn. */
  #isResultOfTurn(result: ResultMessage, { uuid }: Turn): boolean {
    const uuids = result.user_message_uuids ?? (result.user_message_uuid ? [result.user_message_uuid] : []);
    if (uuids.length > 0) {
      this.#reportsMessageIds = true;
      return uuids.includes(uuid);
    }
    if (result.origin) return false;
    return !this.#reportsMessageIds || result.is_error === true;
  }

  /** Stores the new total, and returns the cost since the previous result. */
  #recordCost({ total_cost_usd: total, model_usage_since_last_result: byModel }: ResultMessage): number | undefined {
    const previous = this.#costTotal;
    this.#costTotal = total ?? previous;
    if (byModel) return Object.values(byModel).reduce((sum, usage) => sum + (usage?.costUSD ?? 0), 0);
    // The total carries over when a conversation is resumed, but drops after the process was killed.
    return total === undefined || total < previous ? total : total - previous;
  }

  #readAnswer(message: ResultMessage, { reader: { answer, failureDetails, unapprovedPlan } }: Turn): AnswerResult {
    const hookError = answer.endsWithReply ? undefined : errorForHook(this.#program, message, failureDetails);
    if (hookError) return { text: '', error: hookError };
    // The result has only the model's last piece of text. If no message had that text, the result is all that is known.
    const lastText = String(message.result ?? '');
    const result = answer.includes(lastText) ? answer.toResult(this.#program) : { text: lastText };
    if (!unapprovedPlan || result.error) return result;
    const text = result.text.includes(unapprovedPlan) ? result.text : `${unapprovedPlan}\n\n${result.text}`.trimEnd();
    return { text, notice: 'The plan was not approved, so it was not carried out.' };
  }

  async #onResult(message: ResultMessage, turn: Turn | undefined): Promise<void> {
    const costUsd = this.#recordCost(message);
    if (!turn || !this.#isResultOfTurn(message, turn)) return;
    this.#turn = undefined;
    const failed = message.is_error === true || message.subtype?.startsWith('error') === true;
    if (failed) await sleep(STDERR_LAG_MS);
    const { usage, total_cost_usd: costTotal } = message;
    const { failureDetails, contextTokens } = turn.reader;
    endTurn(turn, {
      type: 'result',
      ...(failed
        ? { text: '', error: errorForResult(this.#program, message, failureDetails, this.#child.stderr()) }
        : this.#readAnswer(message, turn)),
      costUsd,
      costTotal,
      refused: deniedByOwnRules(message, turn),
      tokens: usage && { input: countInputTokens(usage), output: usage.output_tokens ?? 0 },
      contextPercent: contextPercentOf(contextTokens, this.#contextWindowTokens),
    });
  }
}
