import type * as acp from '@agentclientprotocol/sdk';
import { ignore } from '../../base/async.ts';
import { isRecord } from '../../base/json.ts';
import { release } from '../../base/release.ts';
import type { Child } from '../../hosts/host.ts';
import { agentFailure, type FailureKind, kindOfStatus } from '../failures.ts';
import type { LocatedProgram } from '../program.ts';
import { openWire } from '../wire.ts';

export type Sdk = typeof acp;

/** Loaded on use: a hub that runs no such agent need not hold it. */
export const loadSdk = (): Promise<Sdk> => import('@agentclientprotocol/sdk');

export interface Listener {
  update(notification: acp.SessionNotification): void;
  permit(request: acp.RequestPermissionRequest, withdrawn: AbortSignal): Promise<acp.RequestPermissionResponse>;
}

const AUTH_REQUIRED = -32000;

/** Some agents give every failure the same code, and only their words tell. */
function kindOf(code: unknown, text: string): FailureKind {
  if (code === AUTH_REQUIRED) return 'auth';
  if (kindOfStatus(code) !== 'other') return kindOfStatus(code);
  if (/\b429\b|rate.?limit|usage.?limit|quota|too many requests|credit|insufficient (balance|funds)/i.test(text)) {
    return 'limit';
  }
  return /\b40[13]\b|api.?key|unauthori[sz]ed|authenticat|not logged in/i.test(text) ? 'auth' : 'other';
}

/** The other end of one ACP connection. */
export class Peer {
  readonly #connection: acp.ClientConnection;
  readonly #launcher: LocatedProgram;
  readonly #sdk: Sdk;
  #gone: unknown;

  /** Lines come through Iris's own framing, which skips banners and has the limit that all agents share. */
  constructor(sdk: Sdk, child: Child, launcher: LocatedProgram, listener?: Listener) {
    const wire = openWire<acp.AnyMessage>(child);
    const receive = (message: acp.AnyMessage, pass: (message: acp.AnyMessage) => void): void => {
      try {
        if ('id' in message || message.method === '$/cancel_request') {
          pass(message);
        }
        // Not through the SDK, which may hand over a reply before the updates that came ahead of it.
        else if (message.method === 'session/update') {
          listener?.update(message.params as acp.SessionNotification);
        }
      } catch {
        // A known type of message in an unknown shape is ignored like an unknown type.
      }
    };
    const readable = new ReadableStream<acp.AnyMessage>({
      start: (controller) =>
        void wire.messages.subscribe({
          next: (message) => receive(message, (passed) => controller.enqueue(passed)),
          error: (error: unknown) => {
            this.#gone = error;
            controller.close();
          },
        }),
    });
    const client = sdk.client({ name: 'iris' });
    if (listener) {
      client.onRequest('session/request_permission', ({ params, signal }) => listener.permit(params, signal));
    }
    this.#connection = client.connect({ readable, writable: new WritableStream({ write: wire.send }) });
    this.#launcher = launcher;
    this.#sdk = sdk;
  }

  greet(): Promise<acp.InitializeResponse> {
    const clientInfo = { name: 'iris', version: release.version };
    return this.request('initialize', {
      protocolVersion: this.#sdk.PROTOCOL_VERSION,
      clientCapabilities: {},
      clientInfo,
    });
  }

  async request<Result>(method: string, params: object): Promise<Result> {
    try {
      return (await this.#connection.agent.request<Result | null>(method, params)) ?? ({} as Result);
    } catch (error) {
      if (!(error instanceof this.#sdk.RequestError)) throw this.#gone ?? error;
      const { details, message = details } = isRecord(error.data) ? error.data : { details: error.data };
      const text = [error.message, message].filter((part) => typeof part === 'string').join(': ');
      throw agentFailure(this.#launcher, kindOf(error.code, text), text);
    }
  }

  async *sessions(): AsyncGenerator<acp.SessionInfo> {
    const { cwd } = this.#launcher.command;
    let cursor: string | null | undefined;
    do {
      const page: acp.ListSessionsResponse = await this.request('session/list', { cwd, cursor });
      yield* await this.#launcher.readFiles(({ realPath }) =>
        page.sessions.filter((session) => realPath(session.cwd) === cwd),
      );
      cursor = page.nextCursor;
    } while (cursor);
  }

  notify(method: string, params: object): void {
    this.#connection.agent.notify(method, params).catch(ignore);
  }
}
