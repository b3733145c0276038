// Completes the job ids that `iris diff`, `undo` and `redo` take. It asks a hub that is running, and starts none.
import { ignoreError } from '../base/ignored.ts';
import { locatePaths } from '../base/paths.ts';
import type { JobSummary } from '../jobs/reply.ts';
import { tryConnect } from '../link/connect.ts';
import { sendRequest } from '../link/request.ts';

const MAX_JOBS = 100;
const TIMEOUT_MS = 2000;

const FILTERS_BY_COMMAND = new Map<string, (job: JobSummary) => boolean>([
  ['diff', () => true],
  ['undo', ({ isUndone }) => !isUndone],
  ['redo', ({ isUndone }) => isUndone === true],
]);

async function listRecentJobs(): Promise<JobSummary[]> {
  const link = await tryConnect(locatePaths(), { kind: 'cli', directory: process.cwd() });
  if (!link) return [];
  link.socket.setTimeout(TIMEOUT_MS, () => link.socket.destroy());
  const reply: { jobs?: JobSummary[] } | undefined = await sendRequest(link, {
    operation: 'list_jobs',
    input: { limit: MAX_JOBS },
  });
  return reply?.jobs ?? [];
}

/** Newest first. Empty for any other command. */
export async function listJobIdsFor(commandName: string): Promise<string[]> {
  const isWanted = FILTERS_BY_COMMAND.get(commandName);
  if (!isWanted) return [];
  const jobs = (await listRecentJobs().catch(ignoreError('listing jobs for completions'))) ?? [];
  return jobs.filter((job) => job.diffStat && isWanted(job)).map(({ jobId }) => jobId);
}
