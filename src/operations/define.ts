// What an operation is, and the context that it runs in. An operation is one action of the hub, declared once and
// offered through every entry point: as an MCP tool, as a command and to the dashboard.
import * as z from 'zod';
import type { Paths } from '../base/paths.ts';
import type { ConfigSource } from '../config/source.ts';
import type { Hosts } from '../hosts/hosts.ts';
import type { ActiveJob } from '../jobs/active-job.ts';
import type { JobDiffs } from '../jobs/diffs/job-diffs.ts';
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
  diffs: JobDiffs;
  supervisor: Supervisor;
  /** Writes buffered log entries to the log file. */
  flushLog(): Promise<void>;
}

/** A person at a terminal, a dialog or the dashboard; the user's own agent; or an agent that the hub started. */
export type CallerKind = 'person' | 'user' | 'delegated';

/** What an entry point knows about the other end of a connection. */
export interface Peer {
  kind: CallerKind;
  /** A delegated agent's own session. */
  sessionId?: string;
  pid?: number;
  via: Via;
  /** The caller's working directory, with symlinks resolved. Undefined over HTTP. */
  directory?: string;
  /** A command that can prompt a person. */
  canPrompt?: boolean;
  /** The variables in which an MCP client says how it runs. Undefined over HTTP. */
  clientVariables?: Record<string, string | undefined>;
}

/** One call of an operation, as an entry point passes it in. */
export interface Call {
  peer: Peer;
  /** Identifies the client's window, where a client has several or is one of several. The default is `peer.via`. */
  window?: string;
  /** How long this client can wait for a reply. 0 means no limit. */
  maxWaitMs: number;
  /** Aborted when the caller disconnects or cancels the call. */
  signal: AbortSignal;
  /** Called when the call starts waiting for a job. */
  onWait?(jobId: string): void;
  onEvent?(event: JobEvent): void;
  /**
   * Set if the client can show a dialog. Returns true if the client will show this request to the person, in which
   * case the calling agent does not see the current reply.
   */
  showDialog?(requestId: string): boolean;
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
  /** For an alias: the tool whose policy rules also apply to it. Aliases are listed only when `toolset` is `full`. */
  aliasOf?: string;
  /** Available only to commands and the dashboard, and not as an MCP tool. */
  hidden?: boolean;
  /** The reply is read by a program, so no field is added to it or removed from it. */
  verbatim?: boolean;
  /** The arguments for which an empty string is a value. For the others it means "not given". */
  allowsEmpty?: string[];
  input: Input;
  /** Returns another operation to run instead, with its arguments, if this input calls for that. */
  redirect?(input: z.output<z.ZodObject<Input>>): [name: string, args: Record<string, unknown>] | undefined;
  /** Another tool whose policy rules also apply to this one, so that this one cannot be used to bypass them. */
  sharesRulesWith?: string;
  /** `run` applies the caller's policy itself, because it opens a request of its own and one is enough. */
  screensItself?: boolean;
  run(input: z.output<z.ZodObject<Input>>, context: Context): Reply | Promise<Reply>;
}

/** Returns its argument unchanged. It exists so that the types of the input and the reply are inferred. */
export const defineOperation = <Name extends string, Input extends z.ZodRawShape, Reply extends object>(
  operation: Operation<Name, Input, Reply>,
): Operation<Name, Input, Reply> => operation;

/** The defaults of an operation that exists for the dashboard. */
export const FOR_DASHBOARD: Pick<Operation, 'effect' | 'callers' | 'hidden'> = {
  effect: 'reads',
  callers: ['person'],
  hidden: true,
};

/** Every operation also takes `fromTeam`. */
export const inputSchema = ({ input }: Operation): z.ZodObject =>
  z.object({ ...input, fromTeam: z.string().optional() });
