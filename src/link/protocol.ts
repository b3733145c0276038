// The messages on the hub's socket, sent as JSON lines. A running `iris mcp` may outlive an upgrade of the hub, so
// fields may be added to these types, but never changed or removed.
import type { ErrorBody } from '../base/errors.ts';
import type { Release } from '../base/release.ts';
import type { JobSummary } from '../jobs/reply.ts';
import type { Alert } from '../notify/alert.ts';
import type { HubAttention } from '../operations/attention.ts';
import type { ProcessInfo } from '../sessions/pool.ts';
import type { JobEvent } from '../store/job.ts';

/** A client's first line. After the welcome, an `mcp` client speaks MCP and a `cli` client sends one `Request`. */
export interface Hello {
  kind: 'mcp' | 'cli';
  directory: string;
  /** The hub uses `pid`, `mark` and `insideAgent` to tell whether the client belongs to an agent. */
  pid?: number;
  /** The process marker (IRIS_PROCESS), which every descendant of an agent that Iris started inherits. */
  mark?: string;
  insideAgent?: boolean;
  /** A command that can prompt a person. */
  canPrompt?: boolean;
  /** For `mcp`: the variables in which its client says how it runs, and where its settings are. */
  clientVariables?: Record<string, string | undefined>;
  /** The client's own copy of Iris, which replaces the hub if it is newer. */
  release?: Release;
}

/** The hub's first line. */
export interface Welcome {
  pid: number;
  version: string;
  config: string;
  /** The client belongs to an agent that this hub started. */
  delegated?: boolean;
}

/**
 * Why the hub closes the connection. Only an idle hub sends `upgrade`, so it has not acted on any unanswered request.
 */
export type GoodbyeReason = 'stop' | 'upgrade';

export type ControlCommand = 'status' | 'stop' | 'reload' | 'login' | 'logout';

export interface WatchOptions {
  team?: string;
  /** Jobs that ended before this time are left out, because the client has already shown them. */
  since?: number;
}

/** One update for `iris watch`. A `past` job ended before the watch began. */
export type WatchUpdate =
  | { type: 'past' | 'queued' | 'ended'; job: JobSummary & { hint?: string } }
  | { type: 'event'; job: JobSummary; event: JobEvent }
  | { type: 'request'; team: string; requestId: string; kind: 'approval' | 'question'; summary: string }
  | { type: 'alert'; alert: Alert; isCleared: boolean };

export type Request =
  { operation: string; input: Record<string, unknown> } | { control: ControlCommand } | { watch: WatchOptions };

/** A line from the hub. Each line has one of these fields. */
export interface HubLine {
  welcome?: Welcome;
  goodbye?: GoodbyeReason;
  jobId?: string;
  event?: JobEvent;
  watched?: WatchUpdate;
  reply?: object;
}

export interface HubStatus extends Partial<HubAttention> {
  hub: Welcome & {
    mcpUrl?: string;
    dashboardUrl?: string;
    startedAt: number;
    running: number;
    queued: number;
    notice?: string;
    /** The error in the config or the database that keeps the hub from taking jobs. */
    fault?: ErrorBody;
  };
  processes: ProcessInfo[];
  alerts?: Alert[];
}
