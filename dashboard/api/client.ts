// A typed client for the hub's operations, and React Query hooks around it.
import {
  keepPreviousData,
  QueryClient,
  type UseMutationResult,
  type UseQueryResult,
  useMutation,
  useQuery,
} from '@tanstack/react-query';
import { type ErrorBody, errorBody, IrisError } from '../../src/base/errors.ts';
import type { LogEntry } from '../../src/base/log.ts';
import type { checkConfigText, readConfigText, writeConfigText } from '../../src/operations/config-file.ts';
import type { sessionFork } from '../../src/operations/conversations.ts';
import type { decideRequest } from '../../src/operations/decide.ts';
import type { jobDiff, redoJob, undoJob } from '../../src/operations/diff.ts';
import type { readDecision } from '../../src/operations/history.ts';
import type { jobCancel, listJobs } from '../../src/operations/jobs.ts';
import type { sendMessage } from '../../src/operations/messages.ts';
import type { charts, overview } from '../../src/operations/overview.ts';
import type { teamSleep, teamWake } from '../../src/operations/processes.ts';
import type { audit, listRequests, revokeGrant } from '../../src/operations/requests.ts';
import type { sessionReboot } from '../../src/operations/sessions.ts';
import type { listConversations, readConversation, readEvents } from '../../src/operations/transcript.ts';
import { toast } from '../components/toasts.tsx';
import { fetchWithToken } from './login.ts';

type DashboardOperation =
  | typeof checkConfigText
  | typeof readConfigText
  | typeof writeConfigText
  | typeof sessionFork
  | typeof sessionReboot
  | typeof jobDiff
  | typeof undoJob
  | typeof redoJob
  | typeof jobCancel
  | typeof listJobs
  | typeof sendMessage
  | typeof charts
  | typeof overview
  | typeof teamSleep
  | typeof teamWake
  | typeof audit
  | typeof listRequests
  | typeof revokeGrant
  | typeof decideRequest
  | typeof listConversations
  | typeof readConversation
  | typeof readDecision
  | typeof readEvents;

/** The type of each operation's reply, by the operation's name. */
export type Replies = {
  [Operation in DashboardOperation as Operation['name']]: Awaited<ReturnType<Operation['run']>>;
} & {
  get_logs: { logs: LogEntry[] };
};

type OperationName = keyof Replies;
type Input = Record<string, unknown>;

// `networkMode`: the hub is reachable even when the browser reports that it is offline.
// `retry`: the hub's change stream triggers refetches, so failed queries are not retried.
export const queryClient = new QueryClient({
  defaultOptions: {
    queries: { networkMode: 'always', retry: false, gcTime: 60_000 },
    mutations: { networkMode: 'always' },
  },
});

/** Calls an operation. A failed job is returned as a normal reply, and any other error is thrown. */
export async function callHub<N extends OperationName>(
  name: N,
  input: Input = {},
  signal?: AbortSignal,
): Promise<Replies[N]> {
  const response = await fetchWithToken(`/api/call/${name}`, {
    method: 'POST',
    body: JSON.stringify(input),
    signal,
  }).catch(() => {
    // The browser's network error is replaced by one that tells the user what to do.
    throw new IrisError('interrupted', 'The hub cannot be reached.', '`iris dashboard` starts it.');
  });
  const reply = (await response.json()) as { error?: ErrorBody; jobId?: string };
  if (reply.error && !reply.jobId) throw IrisError.from(reply.error);
  return reply as Replies[N];
}

interface QueryOptions {
  /** Polls at this interval, for data that the change stream does not cover. */
  refetchIntervalMs?: number;
  /** Keeps showing the previous reply while the reply for a new input is loading. */
  keepPrevious?: boolean;
}

export function useHubQuery<N extends OperationName>(
  name: N,
  input: Input = {},
  { refetchIntervalMs, keepPrevious }: QueryOptions = {},
): UseQueryResult<Replies[N]> {
  return useQuery<Replies[N]>({
    queryKey: [name, input],
    queryFn: ({ signal }) => callHub(name, input, signal),
    refetchInterval: refetchIntervalMs,
    placeholderData: keepPrevious ? (keepPreviousData as never) : undefined,
  });
}

export function showError(error: unknown): void {
  const { message, hint } = errorBody(error);
  toast(`${message} ${hint}`, 'bad');
}

/** Calls an operation on demand. By default, any error is shown as a toast. */
export function useHubMutation<N extends OperationName>(
  name: N,
  onSuccess?: (reply: Replies[N]) => void,
  onError: (error: Error) => unknown = showError,
): UseMutationResult<Replies[N], Error, Input> {
  return useMutation({
    mutationFn: (input: Input) => callHub(name, input),
    onSuccess: (reply) => onSuccess?.(reply),
    onError,
  });
}

/** A `catch` handler for the promise of a `useHubMutation`, whose error has already been shown as a toast. */
export const alreadyReported = (): undefined => undefined;
