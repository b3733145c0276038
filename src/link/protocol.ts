// What is said on the hub's socket, as JSON lines. A pipe may outlive an upgrade, so these shapes only ever grow.
import type { ErrorBody } from '../base/errors.ts';
import type { Release } from '../base/release.ts';
import type { JobSummary } from '../jobs/reply.ts';
import type { Alert } from '../notify/alert.ts';
import type { ProcessInfo } from '../sessions/pool.ts';
import type { JobEvent } from '../store/job.ts';

/** A client's first line. After the welcome, an `mcp` client speaks MCP and a `cli` client sends one `Request`. */
export interface Hello {
  kind: 'mcp' | 'cli';
  directory: string;
  /** These tell whether the client belongs to an agent. */
  pid?: number;
  mark?: string;
  insideAgent?: boolean;
  /** The client's own copy of Iris, which takes the hub's place if it is newer. */
  release?: Release;
}

export interface Welcome {
  pid: number;
  version: string;
  config: string;
  /** The client belongs to an agent that this hub started. */
  delegated?: boolean;
}

/** `upgrade` is said only by an idle hub, so a request that it has not answered was not acted on. */
export type Farewell = 'stop' | 'upgrade';

export type Control = 'status' | 'stop' | 'reload' | 'login' | 'logout';

export interface Watch {
  team?: string;
  /** What ended before this has been shown already. */
  since?: number;
}

/** `past` ended before the watch began. */
export type Watched =
  | { type: 'past' | 'queued' | 'ended'; job: JobSummary & { hint?: string } }
  | { type: 'event'; job: JobSummary; event: JobEvent }
  | { type: 'request'; team: string; requestId: string; kind: 'approval' | 'question'; summary: string }
  | { type: 'alert'; alert: Alert; isCleared: boolean };

export type Request = { operation: string; input: Record<string, unknown> } | { control: Control } | { watch: Watch };

export interface HubLine {
  welcome?: Welcome;
  goodbye?: Farewell;
  jobId?: string;
  event?: JobEvent;
  watched?: Watched;
  reply?: object;
}

export interface HubStatus {
  hub: Welcome & {
    mcpUrl?: string;
    dashboardUrl?: string;
    startedAt: number;
    running: number;
    queued: number;
    notice?: string;
    fault?: ErrorBody;
  };
  processes: ProcessInfo[];
  alerts?: Alert[];
}
