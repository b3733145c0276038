// Runs one MCP tool call, including the approval dialogs that it may lead to.

import {
  type ElicitRequestFormParams,
  type InputRequiredResult,
  inputRequired,
  type ServerContext,
} from '@modelcontextprotocol/server';
import { logIgnored } from '../base/ignored.ts';
import { LIMITS } from '../base/limits.ts';
import { shortHash } from '../base/paths.ts';
import { joinNotices } from '../base/text.ts';
import type { Call } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { describeOutcome } from '../requests/outcome.ts';
import { type OpenRequest, toRequestView } from '../requests/request.ts';
import type { McpClient } from './client.ts';
import { buildDialog, type DialogAnswer, parseAnswer } from './dialog/form.ts';
import { noticePage, type Page, paginate } from './dialog/pages.ts';

/** The state of a call when it showed a dialog. A stateless client sends it back, signed, when it repeats the call. */
export interface DialogState {
  requestId: string;
  jobId?: string;
  /** How many dialogs the call has shown, including this one. */
  dialogs: number;
  /** How long the call has waited so far, without the time in dialogs. Codex's timeout spans all repeats of a call. */
  waitedMs: number;
  kind: Page['kind'];
  isAboutEdits: boolean;
  pageIndex: number;
  /** Identifies the text that the pages were cut from. A diff changes with its file. */
  textHash: string;
  /** What the call's reply must tell. */
  notice?: string;
}

export interface ToolCallOptions {
  gateway: Gateway;
  call: Call;
  name: string;
  args: Record<string, unknown>;
  client: McpClient;
  request: ServerContext['mcpReq'];
  sign(state: DialogState): Promise<string>;
}

interface DialogStep {
  dialog: ElicitRequestFormParams;
  state: DialogState;
}

type Step = { reply: object } | DialogStep;

/** Clients give up on a call that is repeated ten times. Any further request is left for the next call. */
const MAX_DIALOGS_PER_CALL = 8;
/** The key of the dialog in `inputRequests`, and of its result in `inputResponses`. */
const DIALOG_KEY = 'approval';
const STOPPED_BY_USER = 'The user stopped this job. Do not send it again unless they ask.';

/** The heading is left out, because its deadline may move. */
const hashOf = (pages: Page[]): string => shortHash(pages.flatMap(({ rows }) => rows.slice(1)).join('\n'));

export class ToolCall {
  readonly #options: ToolCallOptions;
  #startedAt = performance.now();
  #dialogCount = 0;
  /** The job that the call waits on. */
  #jobId: string | undefined;
  #notice: string | undefined;

  constructor(options: ToolCallOptions) {
    this.#options = options;
  }

  async run(): Promise<{ reply: object } | InputRequiredResult> {
    const { name, args, client, request, sign } = this.#options;
    const savedState = request.requestState<DialogState>();
    this.#startedAt -= savedState?.waitedMs ?? 0;
    let step = savedState
      ? await this.#onDialogResult(savedState, request.inputResponses?.[DIALOG_KEY])
      : await this.#invoke(name, args);

    while ('dialog' in step && !request.signal.aborted) {
      if (client.isStateless) {
        return inputRequired({
          inputRequests: { [DIALOG_KEY]: inputRequired.elicit(step.dialog) },
          requestState: await sign(step.state),
        });
      }
      step = await this.#onDialogResult(step.state, await this.#elicit(step));
    }
    if (request.signal.aborted) await this.#onCancelled(request.signal.reason);
    // Nobody reads the reply to a cancelled call.
    return { reply: 'reply' in step ? this.#withNotice(step.reply) : {} };
  }

  get #elapsedMs(): number {
    return performance.now() - this.#startedAt;
  }

  /** At least 1, because 0 would mean "no limit". */
  get #remainingWaitMs(): number {
    return Math.max(1, Math.round(this.#options.call.maxWaitMs - this.#elapsedMs));
  }

  #hasRoomFor(dialogs: number): boolean {
    return !this.#options.client.isStateless || this.#dialogCount + dialogs <= MAX_DIALOGS_PER_CALL;
  }

  #findOpen(requestId: string | undefined): OpenRequest | undefined {
    const { requests } = this.#options.gateway.services();
    return requests.list().find(({ id }) => id === requestId);
  }

  #withNotice(reply: { notice?: string }): object {
    return this.#notice ? { ...reply, notice: joinNotices(this.#notice, reply.notice) } : reply;
  }

  #callAsPerson(name: string, args: Record<string, unknown>): Promise<object> {
    const { gateway, call } = this.#options;
    // The result is for the person, so it must not count as seen by their agent.
    const signal = AbortSignal.abort();
    return gateway.call({ peer: { ...call.peer, kind: 'person' }, maxWaitMs: -1, signal }, name, args);
  }

  /** A client's timeout or exit leaves the job running. */
  async #onCancelled(reason: unknown): Promise<void> {
    if (!this.#jobId || !this.#options.client.isEsc({ reason, afterMs: this.#elapsedMs })) return;
    await this.#callAsPerson('job_cancel', { jobId: this.#jobId });
  }

  /** Shows a dialog while the call stays open. Resolves to its result, or to undefined if it ends without one. */
  #elicit({ dialog, state }: DialogStep): Promise<unknown> {
    const { gateway, args, request } = this.#options;
    // The dialog is closed when the request is decided elsewhere.
    const decided = new AbortController();
    const verdict = gateway.services().requests.verdictOn(state.requestId);
    void verdict?.then(() => decided.abort());
    const timeout = args.timeout === undefined ? this.#remainingWaitMs : LIMITS.timerMs;
    const signal = AbortSignal.any([decided.signal, request.signal]);
    // Over HTTP the dialog travels in the response to the call that it names.
    const options = { signal, timeout, relatedRequestId: request.id };
    // `elicitInput` would reject a `decision` that this page does not offer, which a program may still send.
    return request.send({ method: 'elicitation/create', params: dialog }, options).catch((error: unknown) => {
      if (!signal.aborted) logIgnored('showing an approval dialog', error);
    });
  }

  /** Runs an operation. If it asks to show a request, that request's first page takes the place of its reply. */
  async #invoke(name: string, args: Record<string, unknown>, { allowDialog = true } = {}): Promise<Step> {
    const { gateway, call, client } = this.#options;
    let firstPage: DialogStep | undefined;
    const showDialog = (requestId: string): boolean => {
      const request = this.#findOpen(requestId);
      firstPage = request && this.#showPage(request);
      return firstPage !== undefined;
    };
    const onWait = (jobId: string): void => {
      this.#jobId = jobId;
      call.onWait?.(jobId);
    };
    const canShowDialog = allowDialog && client.showsDialogs && call.peer.kind === 'user';
    const reply = await gateway.call(
      { ...call, maxWaitMs: this.#remainingWaitMs, onWait, showDialog: canShowDialog ? showDialog : undefined },
      name,
      args,
    );
    return firstPage ?? { reply };
  }

  /** Undefined when the call has too few dialogs left to reach the last page. */
  #showPage(
    request: OpenRequest,
    from?: Pick<DialogState, 'pageIndex' | 'textHash'>,
    strayText?: string,
  ): DialogStep | undefined {
    const { gateway, client } = this.#options;
    // This comes first, because the page shows the deadline.
    gateway.services().requests.setWaiter(request.id, 'person');
    const pages = paginate(request, client);
    const textHash = hashOf(pages);
    const pageIndex = from?.textHash === textHash ? from.pageIndex : 0;
    const page = pages[pageIndex];
    if (!page || !this.#hasRoomFor(pages.length - pageIndex)) return undefined;
    return {
      dialog: buildDialog(page, client, toRequestView(request, 'person'), strayText),
      state: {
        requestId: request.id,
        jobId: this.#jobId,
        dialogs: this.#dialogCount + 1,
        waitedMs: this.#elapsedMs,
        kind: page.kind,
        isAboutEdits: request.coverage?.kind === 'edits',
        pageIndex,
        textHash,
        notice: this.#notice,
      },
    };
  }

  async #onDialogResult(state: DialogState, result: unknown): Promise<Step> {
    this.#dialogCount = state.dialogs;
    this.#jobId = state.jobId;
    this.#notice = state.notice;
    if (state.kind === 'notice') return this.#continue();

    const answer = parseAnswer(result, state, this.#options.client);
    const request = this.#findOpen(state.requestId);
    if (answer.type === 'esc') return this.#stop(request);
    return request ? this.#applyAnswer(answer, request, state) : this.#onLateAnswer(answer, state);
  }

  async #applyAnswer(answer: DialogAnswer, request: OpenRequest, state: DialogState): Promise<Step> {
    const { gateway, client } = this.#options;
    const isAllowing = answer.type === 'decision' && answer.input.decision === 'allow';
    if (isAllowing && hashOf(paginate(request, client)) !== state.textHash) {
      return this.#showPage(request) ?? this.#continue({ isUndecided: true });
    }
    if (answer.type === 'decision') {
      await this.#callAsPerson('settle_request', { requestId: request.id, ...answer.input });
      return this.#continue({ isUndecided: this.#findOpen(request.id) !== undefined });
    }
    if (answer.type === 'next' && state.kind === 'elsewhere') return this.#continue({ isUndecided: !this.#jobId });

    let nextPage: DialogStep | undefined;
    if (answer.type === 'next') nextPage = this.#showPage(request, { ...state, pageIndex: state.pageIndex + 1 });
    if (answer.type === 'stray') nextPage = this.#showPage(request, state, answer.text);
    if (answer.type === 'none' && !client.isInteractive) gateway.services().requests.setWaiter(request.id, 'program');
    return nextPage ?? this.#continue({ isUndecided: true });
  }

  /** Esc denies the request, and cancels the job that the call waits on. */
  async #stop(request: OpenRequest | undefined): Promise<Step> {
    if (request) await this.#callAsPerson('settle_request', { requestId: request.id, decision: 'deny', stop: true });
    if (this.#jobId) {
      const { status } = (await this.#callAsPerson('job_cancel', { jobId: this.#jobId })) as { status?: string };
      this.#notice = status === 'cancelled' ? STOPPED_BY_USER : 'The user pressed Esc, but the job had already ended.';
    }
    return this.#continue();
  }

  /** A stateless client's dialog cannot be withdrawn, so it can be answered after its request has closed. */
  #onLateAnswer(answer: DialogAnswer, state: DialogState): Promise<Step> | Step {
    const { gateway, client } = this.#options;
    const isOnlyGoingOn = answer.type === 'none' || (answer.type !== 'decision' && state.kind === 'elsewhere');
    if (isOnlyGoingOn) return this.#continue();

    const outcome = describeOutcome(gateway.services().store.decisions.findByRequest(state.requestId));
    this.#notice = `The user's answer to request ${state.requestId} came too late, and changed nothing. ${outcome}`;
    // A model may keep a notice to itself, so a person is also told directly.
    if (!client.isInteractive || !this.#hasRoomFor(1)) return this.#continue();
    return {
      dialog: buildDialog(noticePage(`Your answer came too late, and changed nothing. ${outcome}`, client), client, {}),
      state: { ...state, dialogs: state.dialogs + 1, kind: 'notice', notice: this.#notice },
    };
  }

  /**
   * Waits for the same job again, or repeats a call that has none. While the request is undecided, the agent is told
   * of it at once.
   */
  #continue({ isUndecided = false } = {}): Promise<Step> {
    const { name, args } = this.#options;
    if (!this.#jobId) return this.#invoke(name, args, { allowDialog: !isUndecided });
    const { timeout, offset, maxChars, diff, fromTeam } = args;
    const input = { jobId: this.#jobId, timeout: isUndecided ? -1 : timeout, offset, maxChars, diff, fromTeam };
    return this.#invoke('job_result', input);
  }
}
