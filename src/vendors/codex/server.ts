import { filter, firstValueFrom } from 'rxjs';
import { agentFailure } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { openWire, type Wire } from '../../agents/wire.ts';
import { release } from '../../base/release.ts';
import type { Child } from '../../hosts/host.ts';
import type { Message } from './protocol.ts';

/** Notifications that Iris does not read. A command's output, for one, is not streamed to callers and may be large. */
const UNUSED_NOTIFICATIONS = ['item/commandExecution/outputDelta', 'turn/diff/updated', 'thread/status/changed'];

/** Sends JSON-RPC requests to one `codex app-server` process. */
export class AppServer {
  readonly wire: Wire<Message>;
  readonly #program: LocatedProgram;
  #lastRequestId = 0;

  constructor(child: Child, program: LocatedProgram) {
    this.wire = openWire(child);
    this.#program = program;
  }

  /** Performs the handshake, and returns Codex's version. */
  async initialize(): Promise<string | undefined> {
    const { userAgent } = await this.request<{ userAgent?: string }>('initialize', {
      clientInfo: { name: 'iris', version: release.version },
      capabilities: { experimentalApi: true, optOutNotificationMethods: UNUSED_NOTIFICATIONS },
    });
    this.wire.send({ method: 'initialized' });
    return /\d+\.\d+\.\d+/.exec(userAgent ?? '')?.[0];
  }

  async request<Result>(method: string, params: object = {}): Promise<Result> {
    const id = ++this.#lastRequestId;
    const reply = firstValueFrom(this.wire.messages.pipe(filter((message) => message.id === id && !message.method)));
    this.wire.send({ id, method, params });
    const { result, error } = await reply;
    if (error) throw agentFailure(this.#program, 'other', String(error.message));
    return result as Result;
  }
}
