// Follows the start of a thread's MCP servers. Codex does not wait for them, so a first turn would lack their tools.
import { filter, firstValueFrom, Subject } from 'rxjs';
import { type MissingServer, SERVER_WAIT_MS } from '../../agents/mcp-servers.ts';
import { settlesWithin } from '../../base/async.ts';

/** The parameters of `mcpServer/startupStatus/updated`. */
export interface ServerStatus {
  name: string;
  status: 'starting' | 'ready' | 'failed' | 'cancelled';
  error?: string | null;
}

export class McpStartup {
  readonly #statuses = new Map<string, ServerStatus>();
  readonly #updated = new Subject<void>();

  update(status: ServerStatus): void {
    this.#statuses.set(status.name, status);
    this.#updated.next();
  }

  /** Waits briefly, and for well under `maxWaitMs`, until each of these servers has started or failed. */
  async waitFor(names: string[], maxWaitMs: number): Promise<void> {
    const isDone = (): boolean =>
      names.every((name) => (this.#statuses.get(name)?.status ?? 'starting') !== 'starting');
    if (isDone()) return;
    await settlesWithin(firstValueFrom(this.#updated.pipe(filter(isDone))), Math.min(SERVER_WAIT_MS, maxWaitMs / 2));
  }

  missing(): MissingServer[] {
    return [...this.#statuses.values()].flatMap(({ name, status, error }) =>
      status === 'starting' || status === 'failed' ? { name, state: status, error: error ?? undefined } : [],
    );
  }
}
