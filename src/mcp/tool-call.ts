// Runs one MCP tool call, including the approval dialogs that it may lead to.
import {
  type ElicitRequestFormParams,
  type InputRequiredResult,
  inputRequired,
  type ServerContext,
} from '@modelcontextprotocol/server';
import { logIgnored } from '../base/ignored.ts';
import { LIMITS } from '../base/limits.ts';
import type { Call } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { toRequestView } from '../requests/request.ts';
import { buildDialog, parseDecision } from './dialog.ts';

/** The state of a call when it showed a dialog. A stateless client sends it back, signed, when it repeats the call. */
export interface DialogState {
  requestId: string;
  jobId?: string;
  /** How many dialogs the call has shown, including this one. */
  dialogs: number;
}

export interface ToolCallOptions {
  gateway: Gateway;
  call: Call;
  name: string;
  args: Record<string, unknown>;
  client: {
    name?: string;
    showsDialogs: boolean;
    /**
     * The client speaks protocol version 2026-07-28: it gets a dialog as the call's result, and repeats the call with
     * the response. An older client is sent the dialog as a request while its call stays open.
     */
    isStateless: boolean;
  };
  request: ServerContext['mcpReq'];
  sign(state: DialogState): Promise<string>;
}

/** Clients give up on a call that is repeated ten times. Any further dialog is left for the next call. */
const MAX_DIALOGS_PER_CALL = 8;
/** The key of the dialog in `inputRequests`, and of its result in `inputResponses`. */
const DIALOG_KEY = 'approval';

export class ToolCall {
  readonly #options: ToolCallOptions;
  readonly #startedAt = performance.now();
  #dialogCount = 0;
  /** The request that the latest operation asked to show in a dialog. */
  #requestIdToShow: string | undefined;

  constructor(options: ToolCallOptions) {
    this.#options = options;
  }

  async run(): Promise<{ reply: object } | InputRequiredResult> {
    const { gateway, name, args, client, request, sign } = this.#options;
    const savedState = request.requestState<DialogState>();
    let reply = savedState
      ? await this.#resume(savedState, request.inputResponses?.[DIALOG_KEY])
      : await this.#invoke(name, args);

    while (this.#requestIdToShow) {
      const { requests } = gateway.services();
      const state = {
        requestId: this.#requestIdToShow,
        jobId: (reply as { jobId?: string }).jobId,
        dialogs: this.#dialogCount + 1,
      };
      const openRequest = requests.list().find(({ id }) => id === state.requestId);
      const dialog = openRequest && buildDialog(toRequestView(openRequest, 'person'));
      if (dialog && client.isStateless) {
        return inputRequired({
          inputRequests: { [DIALOG_KEY]: inputRequired.elicit(dialog) },
          requestState: await sign(state),
        });
      }
      const dialogResult = dialog ? await this.#elicit(dialog, state.requestId) : undefined;
      reply = await this.#resume(state, dialogResult);
    }
    return { reply };
  }

  /** At least 1, because 0 would mean "no limit". */
  get #remainingWaitMs(): number {
    const elapsedMs = performance.now() - this.#startedAt;
    return Math.max(1, Math.round(this.#options.call.maxWaitMs - elapsedMs));
  }

  /** Shows a dialog while the call stays open. Resolves to its result, or to undefined if it ends without one. */
  #elicit(dialog: ElicitRequestFormParams, requestId: string): Promise<unknown> {
    const { gateway, args, request } = this.#options;
    // The dialog is closed when the request is decided elsewhere.
    const decided = new AbortController();
    const verdict = gateway.services().requests.verdictOn(requestId);
    void verdict?.then(() => decided.abort());
    const timeout = args.timeout === undefined ? this.#remainingWaitMs : LIMITS.timerMs;
    const signal = AbortSignal.any([decided.signal, request.signal]);
    // Over HTTP the dialog travels in the response to the call that it names.
    return request.elicitInput(dialog, { signal, timeout, relatedRequestId: request.id }).catch((error: unknown) => {
      if (!signal.aborted) logIgnored('showing an approval dialog', error);
    });
  }

  #invoke(name: string, args: Record<string, unknown>, { allowDialog = true } = {}): Promise<object> {
    const { gateway, call, client } = this.#options;
    const canShowDialog = allowDialog && client.showsDialogs && call.peer.kind === 'user';
    const showDialog = (requestId: string): boolean => {
      if (client.isStateless && this.#dialogCount >= MAX_DIALOGS_PER_CALL) return false;
      this.#requestIdToShow = requestId;
      return true;
    };
    this.#requestIdToShow = undefined;
    return gateway.call(
      { ...call, maxWaitMs: this.#remainingWaitMs, showDialog: canShowDialog ? showDialog : undefined },
      name,
      args,
    );
  }

  /**
   * Applies the person's decision, if there is one. Then waits for the same job again, or repeats a call that has none.
   */
  async #resume({ requestId, jobId, dialogs }: DialogState, dialogResult: unknown): Promise<object> {
    const { gateway, call, client, name, args } = this.#options;
    this.#dialogCount = dialogs;
    const decision = parseDecision(dialogResult, client.name);
    if (decision) {
      const callAsPerson: Call = { ...call, peer: { ...call.peer, kind: 'person' } };
      // This fails if someone else has decided first. The job's reply then shows what was decided.
      await gateway.call(callAsPerson, 'settle_request', { requestId, ...decision });
    }
    const isStillOpen = gateway.services().requests.verdictOn(requestId) !== undefined;
    if (!jobId) return this.#invoke(name, args, { allowDialog: !isStillOpen });
    const { timeout, offset, maxChars, fromTeam } = args;
    return this.#invoke('job_result', { jobId, timeout: isStillOpen ? -1 : timeout, offset, maxChars, fromTeam });
  }
}
