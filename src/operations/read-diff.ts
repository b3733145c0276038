// Reads a job's diff for a caller. An agent is not shown the contents of files that a rule keeps it from reading.

import { posix } from 'node:path';
import { toolCall } from '../agents/calls.ts';
import { CAPTURE, readerAt } from '../base/disk.ts';
import { IrisError, messageOf, systemCode } from '../base/errors.ts';
import { joinNotices } from '../base/text.ts';
import { hostOf } from '../config/remote.ts';
import type { Team } from '../config/types.ts';
import { displayPath, folderOf } from '../git/snapshots/checkout.ts';
import { diffChanges } from '../git/snapshots/diff.ts';
import type { OpenDiff } from '../jobs/diffs/job-diffs.ts';
import { listFiles } from '../jobs/diffs/undo.ts';
import { sumStats, workStoreOf } from '../jobs/diffs/work.ts';
import type { GroupReply } from '../jobs/group-reply.ts';
import { type PageOptions, slicePage } from '../jobs/reply.ts';
import { findRestrictingRule, readRulesIn } from '../policy/rules.ts';
import type { DiffStat, Job } from '../store/job.ts';
import type { Context } from './define.ts';
import { bindingTeams } from './lookup.ts';

export interface DiffFile {
  /** Relative to the team's directory. */
  path: string;
  /** Where a renamed file was. */
  oldPath?: string;
  status: 'added' | 'modified' | 'deleted' | 'renamed';
  added: number;
  removed: number;
  /** The patch is in git's binary format, which is ASCII. Text that is not UTF-8 travels that way too. */
  isBinary?: true;
  /** Somebody else may have made this change while the job ran. */
  isUncertain?: true;
  /**
   * From `diff --git` to the last line break. Joined with nothing between them, the patches are what `git apply` takes.
   * It is empty for a file that this caller may not read.
   */
  patch: string;
}

/** For a job that has no diff, `files` is empty and `notice` says why. */
export interface DiffReply {
  jobId: string;
  team: string;
  /** The start of the job's message. */
  task: string;
  diffStat: DiffStat;
  isUndone: boolean;
  files: DiffFile[];
  notice?: string;
}

const STATUSES: Record<string, DiffFile['status']> = { A: 'added', D: 'deleted', R: 'renamed' };
const BINARY_DATA = /^GIT binary patch\n[\s\S]*?(?=^diff --git |(?![\s\S]))/gm;

export const groupHasNoDiffError = ({ id, kind }: Job): IrisError =>
  new IrisError(
    'invalid_input',
    `Job ${id} is a ${kind}, and each of its jobs has its own diff.`,
    'Give the jobId of one of them.',
  );

export function explainNoDiff({ id, endedAt, outcome }: Job): string {
  if (endedAt === undefined) return `Job ${id} has no diff yet, because it has not ended.`;
  if (outcome.cachedFrom) return `Job ${id} has no diff, because it reused the answer of job ${outcome.cachedFrom}.`;
  if (!outcome.changedFiles) return `Job ${id} has no diff, because it recorded no changed files.`;
  const causes =
    'it left the contents of its files as they were, the changes were not its work, or it ran outside git or before Iris kept diffs';
  return joinNotices(`Job ${id} has no diff: ${causes}.`, outcome.notice) as string;
}

/** Each job has its own diff, so someone who looks at the job that they sent must be told of those below it. */
export function describeDelegatedDiffs({ jobs, peer }: Context, job: Job): string | undefined {
  // A delegated agent may not know of jobs that it did not send.
  const withDiffs = peer.kind === 'delegated' ? [] : jobs.descendants(job).filter(({ outcome }) => outcome.diffStat);
  if (withDiffs.length === 0) return undefined;
  const names = withDiffs.map(({ id, to }) => `${id} (${to})`);
  return `Jobs that it started have diffs of their own, and are undone one by one: ${listFiles(names)}.`;
}

export function describeUncertain(files: Pick<DiffFile, 'path' | 'isUncertain'>[]): string | undefined {
  const names = files.filter(({ isUncertain }) => isUncertain).map(({ path }) => path);
  return names.length > 0 ? `Uncertain, since someone else may have made the change: ${listFiles(names)}.` : undefined;
}

/** Like `JobDiffs.withDiff`, with errors that say what to do. */
export async function withDiff<T>(
  { diffs }: Context,
  job: Job,
  use: (diff: OpenDiff) => Promise<T>,
): Promise<T | undefined> {
  try {
    return await diffs.withDiff(job.id, use);
  } catch (error) {
    if (error instanceof IrisError) throw error;
    if (systemCode(error) === CAPTURE.overflow) {
      const message = `The diff of job ${job.id} is larger than ${CAPTURE.maxBytes / 2 ** 20} MB.`;
      throw new IrisError('too_large', message, `\`iris undo ${job.id}\` lists its files, and can still undo it.`);
    }
    const cause = systemCode(error) === 'ENOENT' ? 'its folder, or git, is missing' : messageOf(error);
    const hint =
      'It is kept in `.git/iris` of the repository. Check that the repository is where it was when the job ran.';
    throw new IrisError('storage_error', `The snapshot of job ${job.id} cannot be used: ${cause}.`, hint);
  }
}

/** The job's team, with the settings that its project has on its own machine. */
export async function teamOfJob(context: Context, job: Job, { checkout }: OpenDiff): Promise<Team> {
  const { config, sessions } = context;
  await config.loadRemoteTeamFiles(sessions.teamOfSessionId(job.sessionId), checkout.disk);
  return sessions.teamOfSessionId(job.sessionId);
}

/** The rules of the job's team apply, and those of a caller on the same machine. */
async function findRestricted(context: Context, job: Job, diff: OpenDiff, paths: string[]): Promise<Set<string>> {
  if (context.peer.kind === 'person') return new Set();
  const folder = folderOf(diff.checkout);
  const callers = bindingTeams(context);
  const ruleSets = [
    { team: await teamOfJob(context, job, diff), directory: folder },
    ...callers.filter((team) => hostOf(team) === diff.host).map((team) => ({ team, directory: team.path })),
  ];
  return diff.checkout.disk.read((fileReader) => {
    const restricted = ruleSets.flatMap(({ team: { approvalPolicy, disallowedTools }, directory }) => {
      const rules = readRulesIn([...approvalPolicy.deny, ...approvalPolicy.requireApproval, ...disallowedTools]);
      const reader = readerAt(fileReader, directory);
      return paths.filter((path) =>
        findRestrictingRule(rules, toolCall('Read', { file_path: posix.join(folder, path) }), reader),
      );
    });
    return new Set(restricted);
  });
}

async function readFiles(diff: OpenDiff): Promise<DiffFile[]> {
  const { checkout, jobId, work } = diff;
  const uncertain = new Set<string | undefined>(work.uncertain);
  const patches = await diffChanges(workStoreOf(checkout, jobId), work.changes);
  return patches.map(({ path, oldPath, status, added, removed, isBinary, patch }) => ({
    path: displayPath(checkout, path),
    oldPath: oldPath && displayPath(checkout, oldPath),
    status: STATUSES[status] ?? 'modified',
    added,
    removed,
    isBinary: isBinary || undefined,
    isUncertain: uncertain.has(path) || uncertain.has(oldPath) || undefined,
    patch,
  }));
}

export async function readDiff(context: Context, job: Job): Promise<DiffReply> {
  const namesOf = ({ path, oldPath }: DiffFile): string[] => (oldPath ? [path, oldPath] : [path]);
  const found = await withDiff(context, job, async (diff) => {
    const files = await readFiles(diff);
    const restricted = await findRestricted(context, job, diff, files.flatMap(namesOf));
    const hidden = files.filter((file) => namesOf(file).some((name) => restricted.has(name)));
    for (const file of hidden) file.patch = '';
    const names = listFiles(hidden.map(({ path }) => path));
    const notice = names
      ? `A rule restricts reading these files, so their changes are not shown: ${names}.`
      : undefined;
    return { isUndone: diff.undoWrites !== undefined, files, notice };
  });
  const { isUndone, files, notice } = found ?? { isUndone: false, files: [], notice: explainNoDiff(job) };
  return {
    jobId: job.id,
    team: job.to,
    task: job.preview,
    diffStat: sumStats(files),
    isUndone,
    files,
    notice: joinNotices(notice, describeDelegatedDiffs(context, job)),
  };
}

/** Replaces the answer in a job's reply with a page of its diff. Binary data, which no model can read, is left out. */
export async function withDiffPage(context: Context, reply: GroupReply, paging: PageOptions): Promise<GroupReply> {
  const job = context.jobs.find(reply.jobId);
  if (job?.endedAt === undefined) return reply;
  const { files, notice } = await readDiff(context, job);
  const text = files.map(({ patch }) => patch.replace(BINARY_DATA, 'Binary files differ\n')).join('');
  const { page, end } = slicePage(text, paging);
  const nextOffset = end < text.length ? end : undefined;
  const { response, partialResponse, parsed, ...fields } = reply;
  return {
    ...fields,
    diffStat: files.length > 0 ? sumStats(files) : undefined,
    diff: page,
    size: page.length < text.length ? text.length : undefined,
    nextOffset,
    notice: files.length > 0 ? joinNotices(reply.notice, notice, describeUncertain(files)) : notice,
    next: nextOffset
      ? `Cut short. Call job_result with jobId "${job.id}", diff and offset ${nextOffset} for more.`
      : undefined,
  };
}
