// The JSON-RPC connection to an agent that speaks ACP, the Agent Client Protocol.
import type * as acp from '@agentclientprotocol/sdk';
import { ignoreError, logIgnored } from '../../base/ignored.ts';
import { release } from '../../base/release.ts';
import type { Child } from '../../hosts/host.ts';
import { agentFailure } from '../failures.ts';
import type { LocatedProgram } from '../program.ts';
import { openWire, type Wire } from '../wire.ts';
import type { Dialect } from './dialect.ts';
import { toAgentFailure } from './errors.ts';
import type { Report } from './reports.ts';
import { REPORT_METHOD } from './reports.ts';

export type Sdk = typeof acp;

/** The SDK is loaded on first use, so that a hub with no ACP agent does not keep it in memory. */
export const loadSdk = (): Promise<Sdk> => import('@agentclientprotocol/sdk');

export interface PeerListener {
  onUpdate(notification: acp.SessionNotification): void;
  onReport(report: Report): void;
  onPermissionRequest(
    request: acp.RequestPermissionRequest,
    withdrawn: AbortSignal,
  ): Promise<acp.RequestPermissionResponse>;
}

const LOGIN_EXPIRED = 'its login is missing or has expired, or could not be checked over the network.';

/** The agent at the other end of one connection. */
export class Peer {
  readonly #connection: acp.ClientConnection;
  readonly #program: LocatedProgram;
  readonly #sdk: Sdk;
  /** Why the process is gone, once it is. */
  #exitError: unknown;

  constructor(sdk: Sdk, child: Child, program: LocatedProgram, dialect: Dialect, listener?: PeerListener) {
    // Iris's own framing is used, because it skips banners and applies the line limit that all agents share.
    const wire = openWire<acp.AnyMessage>(child, (line) =>
      dialect.loginPrompt?.test(line) ? agentFailure(program, 'auth', LOGIN_EXPIRED) : undefined,
    );
    const readable = this.#streamForSdk(wire, listener);
    const client = sdk.client({ name: 'iris' });
    if (listener) {
      client.onRequest('session/request_permission', ({ params, signal }) =>
        listener.onPermissionRequest(params, signal),
      );
    }
    this.#connection = client.connect({ readable, writable: new WritableStream({ write: wire.send }) });
    this.#program = program;
    this.#sdk = sdk;
  }

  initialize(): Promise<acp.InitializeResponse> {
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
      if (!(error instanceof this.#sdk.RequestError)) throw this.#exitError ?? error;
      throw toAgentFailure(this.#program, error);
    }
  }

  /** Yields the agent's sessions that belong to the program's directory. */
  async *listSessions(): AsyncGenerator<acp.SessionInfo> {
    const { cwd } = this.#program.command;
    let cursor: string | null | undefined;
    do {
      const page: acp.ListSessionsResponse = await this.request('session/list', { cwd, cursor });
      yield* await this.#program.readFiles(({ realPath }) =>
        page.sessions.filter((session) => realPath(session.cwd) === cwd),
      );
      cursor = page.nextCursor;
    } while (cursor);
  }

  notify(method: string, params: object): void {
    this.#connection.agent.notify(method, params).catch(ignoreError(`sending ${method} to an agent`));
  }

  /**
   * The requests, replies and cancellations that the SDK handles. Session updates go straight to the listener instead,
   * because the SDK may deliver a reply before the updates that preceded it.
   */
  #streamForSdk(wire: Wire<acp.AnyMessage>, listener: PeerListener | undefined): ReadableStream<acp.AnyMessage> {
    return new ReadableStream<acp.AnyMessage>({
      start: (controller) => {
        const onMessage = (message: acp.AnyMessage): void => {
          try {
            if ('id' in message || message.method === '$/cancel_request') {
              controller.enqueue(message);
            } else if (message.method === 'session/update') {
              listener?.onUpdate(message.params as acp.SessionNotification);
            } else if (message.method === REPORT_METHOD) {
              listener?.onReport(message.params as Report);
            }
          } catch (error) {
            // A message of a known type but an unexpected shape is skipped, like one of an unknown type.
            logIgnored('handling a message from an ACP agent', error);
          }
        };
        const onExit = (error: unknown): void => {
          this.#exitError = error;
          controller.close();
        };
        wire.messages.subscribe({ next: onMessage, error: onExit });
      },
    });
  }
}
