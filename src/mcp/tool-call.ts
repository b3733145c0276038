// One call of a tool, with the dialogs that it may lead to, in either protocol era.
import { type InputRequiredResult, inputRequired, type ServerContext } from '@modelcontextprotocol/server';
import { LIMITS } from '../base/limits.ts';
import type { Call } from '../operations/define.ts';
import type { Gateway } from '../operations/gateway.ts';
import { viewOf } from '../requests/request.ts';
import { decisionIn, dialogFor } from './dialog.ts';

/** Where a call stood when it showed a dialog. On 2026-07-28 the client hands this back, signed, as it repeats the call. */
export interface Progress {
  requestId: string;
  jobId?: string;
  dialogs: number;
}

export interface ToolCallParts {
  gateway: Gateway;
  call: Call;
  name: string;
  args: Record<string, unknown>;
  client: { name?: string; showsDialogs: boolean; isModern: boolean };
  request: ServerContext['mcpReq'];
  sign(progress: Progress): Promise<string>;
}

/** Clients give up on a call that is repeated ten times. The next call shows the next dialog. */
const MAX_REPEATS = 8;
const KEY = 'approval';

export class ToolCall {
  readonly #parts: ToolCallParts;
  readonly #began = performance.now();
  #dialogs = 0;
  /** The request that the last reply wants put to the person. */
  #toShow: string | undefined;

  constructor(parts: ToolCallParts) {
    this.#parts = parts;
  }

  async run(): Promise<{ reply: object } | InputRequiredResult> {
    const { gateway, name, args, client, request, sign } = this.#parts;
    const repeated = request.requestState<Progress>();
    let reply = await (repeated ? this.#goOn(repeated, request.inputResponses?.[KEY]) : this.#invoke(name, args));
    while (this.#toShow) {
      const { requests } = gateway.services();
      const progress = {
        requestId: this.#toShow,
        jobId: (reply as { jobId?: string }).jobId,
        dialogs: this.#dialogs + 1,
      };
      const open = requests.list().find(({ id }) => id === progress.requestId);
      const dialog = open && dialogFor(viewOf(open, 'person'));
      if (dialog && client.isModern) {
        return inputRequired({
          inputRequests: { [KEY]: inputRequired.elicit(dialog) },
          requestState: await sign(progress),
        });
      }
      // The dialog is taken down when the request is settled elsewhere.
      const settled = new AbortController();
      void requests.verdictOn(progress.requestId)?.then(() => settled.abort());
      const timeout = args.timeout === undefined ? this.#patienceLeft : LIMITS.timerMs;
      const options = { signal: AbortSignal.any([settled.signal, request.signal]), timeout };
      reply = await this.#goOn(progress, dialog && (await request.elicitInput(dialog, options).catch(() => undefined)));
    }
    return { reply };
  }

  get #patienceLeft(): number {
    return Math.max(1, Math.round(this.#parts.call.maxWaitMs - (performance.now() - this.#began)));
  }

  #invoke(name: string, args: Record<string, unknown>, mayShow = true): Promise<object> {
    const { gateway, call, client } = this.#parts;
    const shows = mayShow && client.showsDialogs && call.peer.kind === 'user';
    const putToPerson = (requestId: string): boolean => {
      if (client.isModern && this.#dialogs >= MAX_REPEATS) return false;
      this.#toShow = requestId;
      return true;
    };
    this.#toShow = undefined;
    return gateway.call(
      { ...call, maxWaitMs: this.#patienceLeft, putToPerson: shows ? putToPerson : undefined },
      name,
      args,
    );
  }

  /** Takes the person's decision, if there is one, and goes on with the same job. */
  async #goOn({ requestId, jobId, dialogs }: Progress, result: unknown): Promise<object> {
    const { gateway, call, client, name, args } = this.#parts;
    this.#dialogs = dialogs;
    const decision = decisionIn(result, client.name);
    // If another was first, this fails, and the job's reply tells what was decided.
    if (decision) {
      await gateway.call({ ...call, peer: { ...call.peer, kind: 'person' } }, 'settle_request', {
        requestId,
        ...decision,
      });
    }
    const stillOpen = gateway.services().requests.verdictOn(requestId) !== undefined;
    if (!jobId) return this.#invoke(name, args, !stillOpen);
    const { timeout, offset, maxChars, fromTeam } = args;
    return this.#invoke('job_result', { jobId, timeout: stillOpen ? -1 : timeout, offset, maxChars, fromTeam });
  }
}
