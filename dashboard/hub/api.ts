// The hub's operations, with the types of their replies.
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
import type { jobCancel, listJobs } from '../../src/operations/jobs.ts';
import type { sendMessage } from '../../src/operations/messages.ts';
import type { charts, overview } from '../../src/operations/overview.ts';
import type { teamSleep, teamWake } from '../../src/operations/processes.ts';
import type { audit, listRequests, revokeGrant, settleRequest } from '../../src/operations/requests.ts';
import type { sessionReboot } from '../../src/operations/sessions.ts';
import type { listConversations, readConversation, readEvents } from '../../src/operations/transcript.ts';
import { toast } from '../parts/toasts.tsx';
import { fetchAsPerson } from './login.ts';

type Used =
  | (
      | typeof checkConfigText
      | typeof readConfigText
      | typeof writeConfigText
      | typeof sessionFork
      | typeof sessionReboot
    )
  | (
      | typeof jobCancel
      | typeof listJobs
      | typeof sendMessage
      | typeof charts
      | typeof overview
      | typeof teamSleep
      | typeof teamWake
    )
  | (typeof audit | typeof listRequests | typeof revokeGrant | typeof settleRequest)
  | (typeof listConversations | typeof readConversation | typeof readEvents);

export type Replies = { [One in Used as One['name']]: Awaited<ReturnType<One['run']>> } & {
  get_logs: { logs: LogEntry[] };
};

type Name = keyof Replies;
type Input = Record<string, unknown>;

// The hub is there also when the browser thinks itself offline. The stream of changes says when to ask again.
export const queries = new QueryClient({
  defaultOptions: {
    queries: { networkMode: 'always', retry: false, gcTime: 60_000 },
    mutations: { networkMode: 'always' },
  },
});

/** A job that has failed is a reply. Any other failure throws. */
export async function call<N extends Name>(name: N, input: Input = {}, signal?: AbortSignal): Promise<Replies[N]> {
  const response = await fetchAsPerson(`/api/call/${name}`, {
    method: 'POST',
    body: JSON.stringify(input),
    signal,
  }).catch(() => {
    throw new IrisError('interrupted', 'The hub cannot be reached.', '`iris dashboard` starts it.');
  });
  const reply = (await response.json()) as { error?: ErrorBody; jobId?: string };
  if (reply.error && !reply.jobId) throw IrisError.from(reply.error);
  return reply as Replies[N];
}

interface Reading {
  /** For what the stream of changes does not cover. */
  every?: number;
  /** Goes on showing the last reply while that to another input is on its way. */
  keepsLast?: boolean;
}

export const useHub = <N extends Name>(
  name: N,
  input: Input = {},
  { every, keepsLast }: Reading = {},
): UseQueryResult<Replies[N]> =>
  useQuery<Replies[N]>({
    queryKey: [name, input],
    queryFn: ({ signal }) => call(name, input, signal),
    refetchInterval: every,
    placeholderData: keepsLast ? (keepPreviousData as never) : undefined,
  });

/** A failure is shown as a toast. */
export const useAction = <N extends Name>(
  name: N,
  onDone?: (reply: Replies[N]) => void,
): UseMutationResult<Replies[N], Error, Input> =>
  useMutation({
    mutationFn: (input: Input) => call(name, input),
    onSuccess: (reply) => onDone?.(reply),
    onError(error) {
      const { message, hint } = errorBody(error);
      toast(`${message} ${hint}`, 'bad');
    },
  });
