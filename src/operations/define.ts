import * as z from 'zod';
import type { Paths } from '../base/paths.ts';
import type { ConfigSource } from '../config/source.ts';
import type { Hosts } from '../hosts/hosts.ts';
import type { ActiveJob } from '../jobs/active-job.ts';
import type { Jobs } from '../jobs/jobs.ts';
import type { Requests } from '../requests/requests.ts';
import type { CredentialIssuer } from '../sessions/credentials.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Sessions } from '../sessions/sessions.ts';
import type { JobEvent, Via } from '../store/job.ts';
import type { Store } from '../store/store.ts';

import type { Supervisor } from '../supervisor/supervisor.ts';

export interface Services {
  paths: Paths;
  config: ConfigSource;
  store: Store;
  hosts: Hosts;
  pool: Pool;
  sessions: Sessions;
  requests: Requests;
  credentials: CredentialIssuer;
  jobs: Jobs;
  supervisor: Supervisor;
  /** Writes what the log still holds in memory. */
  flushLog(): Promise<void>;
}

/** A person at a terminal, a dialog or the dashboard; the user's own agent; or an agent that the hub started. */
export type CallerKind = 'person' | 'user' | 'delegated';

/** What an edge knows of the other end of a connection. */
export interface Peer {
  kind: CallerKind;
  /** A delegated agent's own session. */
  sessionId?: string;
  pid?: number;
  via: Via;
  /** A real path. There is none over HTTP. */
  directory?: string;
}

/** One call, as an edge hands it over. */
export interface Call {
  peer: Peer;
  /** How long this client can wait for a reply. 0 is for ever. */
  maxWaitMs: number;
  /** The caller has gone, or has given up. */
  signal: AbortSignal;
  /** The call has begun to wait on a job. */
  onWait?(jobId: string): void;
  onEvent?(event: JobEvent): void;
  /** Set where the client can show a dialog. True: it will show this request, and the caller will not see this reply. */
  putToPerson?(requestId: string): boolean;
}

export interface Context extends Services, Call {
  /** The calling team's name. */
  from: string;
  /** The job that a delegated caller is working on. */
  parent?: ActiveJob;
}

export interface Operation<Name extends string = string, Input extends z.ZodRawShape = z.ZodRawShape, Reply = object> {
  name: Name;
  description: string;
  /**
   * `reads` changes nothing; `changes` can be repeated or undone; `destroys` loses work or history; `delegates` runs an
   * agent, which may do anything that its team allows.
   */
  effect: 'reads' | 'changes' | 'destroys' | 'delegates';
  callers: CallerKind[];
  /** Set for an alias, which is listed only when `toolset` is `full`: the tool whose rules in a policy also cover it. */
  aliasOf?: string;
  /** For commands and the dashboard only. It is no MCP tool. */
  hidden?: boolean;
  /** Its reply is read by a program, so nothing is added to it or left out. */
  verbatim?: boolean;
  /** Arguments for which an empty text means something. */
  keepsEmpty?: string[];
  input: Input;
  /** With some arguments, a call is one of another operation. */
  standsFor?(input: z.output<z.ZodObject<Input>>): [name: string, args: Record<string, unknown>] | undefined;
  /** Another tool whose rules in a policy also hold for it, so that it is no way around them. */
  ruledAs?: string;
  run(input: z.output<z.ZodObject<Input>>, context: Context): Reply | Promise<Reply>;
}

export const defineOperation = <Name extends string, Input extends z.ZodRawShape, Reply extends object>(
  operation: Operation<Name, Input, Reply>,
): Operation<Name, Input, Reply> => operation;

export const FOR_DASHBOARD: Pick<Operation, 'effect' | 'callers' | 'hidden'> = {
  effect: 'reads',
  callers: ['person'],
  hidden: true,
};

/** Every operation also takes `fromTeam`. */
export const inputSchema = ({ input }: Operation): z.ZodObject =>
  z.object({ ...input, fromTeam: z.string().optional() });
