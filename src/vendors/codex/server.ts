import { filter, firstValueFrom } from 'rxjs';
import { agentFailure } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { openWire, type Wire } from '../../agents/wire.ts';
import { release } from '../../base/release.ts';
import type { Child } from '../../hosts/host.ts';
import type { Message } from './protocol.ts';

/** A command's output is not shown as it comes, and may be large. */
const UNREAD = ['item/commandExecution/outputDelta', 'turn/diff/updated', 'thread/status/changed'];

/** Requests to one `codex app-server`. */
export class AppServer {
  readonly wire: Wire<Message>;
  readonly #launcher: LocatedProgram;
  #requests = 0;

  constructor(child: Child, launcher: LocatedProgram) {
    this.wire = openWire(child);
    this.#launcher = launcher;
  }

  /** Gives Codex's version. */
  async greet(): Promise<string | undefined> {
    const { userAgent } = await this.request<{ userAgent?: string }>('initialize', {
      clientInfo: { name: 'iris', version: release.version },
      capabilities: { experimentalApi: true, optOutNotificationMethods: UNREAD },
    });
    this.wire.send({ method: 'initialized' });
    return /\d+\.\d+\.\d+/.exec(userAgent ?? '')?.[0];
  }

  async request<Result>(method: string, params: object = {}): Promise<Result> {
    const id = ++this.#requests;
    const reply = firstValueFrom(this.wire.messages.pipe(filter((message) => message.id === id && !message.method)));
    this.wire.send({ id, method, params });
    const { result, error } = await reply;
    if (error) throw agentFailure(this.#launcher, 'other', String(error.message));
    return result as Result;
  }
}
