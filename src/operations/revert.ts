// Undoes or redoes a job for a caller. A person's call just happens, while an agent's may need a person's approval.
import { IrisError } from '../base/errors.ts';
import { joinNotices, plural } from '../base/text.ts';
import type { Team } from '../config/types.ts';
import type { OpenDiff } from '../jobs/diffs/job-diffs.ts';
import { writeAllOrNothing } from '../jobs/diffs/pending-write.ts';
import { listFiles, planUndo, type UndoFile, type UndoPlan } from '../jobs/diffs/undo.ts';
import { workStoreOf } from '../jobs/diffs/work.ts';
import { checkCaller } from '../jobs/guards.ts';
import type { PolicyDecision } from '../policy/policy.ts';
import { isRevert } from '../requests/action.ts';
import type { Direction } from '../store/diffs.ts';
import type { Job } from '../store/job.ts';
import type { Context } from './define.ts';
import { bindingTeams } from './lookup.ts';
import { describeDelegatedDiffs, explainNoDiff, teamOfJob, withDiff } from './read-diff.ts';
import { approveForUserAgent, findUserRestriction, type WaitingReply } from './screening.ts';

export interface UndoReply {
  jobId: string;
  team: string;
  /** The start of the job's message. Only in a preview. */
  task?: string;
  files: UndoFile[];
  notice?: string;
}

/** A team's rules about this tool also apply to `iris undo` and `iris redo` in an agent's shell. */
export const REVERT_TOOL = 'change_revert';

const REQUEST_TOOLS: Record<Direction, string> = { undo: 'Undo', redo: 'Redo' };
const COMMIT_STAYS = 'HEAD moved while the job ran. Any commit that it made stays: only the files change.';

function decideForAgent(context: Context, job: Job, team: Team, { files }: UndoPlan): PolicyDecision {
  const callers = bindingTeams(context);
  const readOnlyCaller = callers.find(({ grantPermission }) => grantPermission === 'no');
  if (readOnlyCaller) return { action: 'deny', reason: `${readOnlyCaller.name} is read-only (grantPermission: no).` };
  const restriction = findUserRestriction(context, { name: REVERT_TOOL }, { jobId: job.id })?.decision;
  if (restriction) return restriction.action === 'deny' ? restriction : { ...restriction, action: 'ask' };
  const reason = `${team.name} has grantPermission: ${team.grantPermission}.`;
  if (team.grantPermission !== 'yes') return { action: 'ask', reason };
  if (!files.some(({ isUncertain }) => isUncertain)) return { action: 'allow', reason };
  return { action: 'ask', reason: 'Someone other than the job may have changed some of these files.' };
}

/** Returns undefined when the plan may be carried out. The request names the files, so a changed plan is asked anew. */
async function approve(context: Context, job: Job, diff: OpenDiff, plan: UndoPlan): Promise<WaitingReply | undefined> {
  if (context.peer.kind === 'person') return undefined;
  const team = await teamOfJob(context, job, diff);
  checkCaller(context.config.current, context.from, team);
  const { files } = plan;
  const call = {
    tool: REQUEST_TOOLS[plan.direction],
    input: { jobId: job.id, task: job.preview, files },
    summary: `job ${job.id}, ${plural(files.length, 'file')}`,
  };
  return approveForUserAgent(context, call, team, [context.from, team.name], decideForAgent(context, job, team, plan));
}

function describe({ work }: OpenDiff, { files, direction }: UndoPlan): string | undefined {
  const nothingToWrite = `The files are already as the ${direction} would leave them.`;
  const leftOut = `The job also wrote files that are ignored or outside its directory, and these stay as they are: ${listFiles(work.leftOut)}.`;
  return joinNotices(
    files.length === 0 ? nothingToWrite : undefined,
    work.hasMovedHead ? COMMIT_STAYS : undefined,
    work.leftOut.length > 0 ? leftOut : undefined,
  );
}

function requireNoWriter({ diffs }: Context, diff: OpenDiff): void {
  const writer = diffs.findWriter(diff);
  if (!writer) return;
  const hint = `Wait for it to end, or stop it with \`iris cancel ${writer}\`.`;
  throw new IrisError('busy', `Job ${writer} is changing files in that directory, so nothing was written.`, hint);
}

async function planAndWrite(
  context: Context,
  job: Job,
  direction: Direction,
  preview: boolean,
): Promise<UndoReply | WaitingReply> {
  if (job.endedAt === undefined) {
    throw new IrisError('busy', explainNoDiff(job), `Wait for it to end, or stop it with \`iris cancel ${job.id}\`.`);
  }
  const reply = await withDiff(context, job, async (diff) => {
    requireNoWriter(context, diff);
    const plan = await planUndo(diff, direction);
    const result = {
      jobId: job.id,
      team: job.to,
      files: plan.files,
      notice: joinNotices(describe(diff, plan), describeDelegatedDiffs(context, job)),
    };
    if (preview) return { ...result, task: job.preview };
    const waiting = await approve(context, job, diff, plan);
    if (waiting) return waiting;
    const target = { diffs: context.store.diffs, jobId: job.id, store: workStoreOf(diff.checkout, job.id) };
    await writeAllOrNothing(target, { direction, writes: plan.writes });
    context.diffs.reverts.next(job.id);
    return result;
  });
  if (reply) return reply;
  throw new IrisError(
    'not_found',
    explainNoDiff(job),
    describeDelegatedDiffs(context, job) ?? `There is nothing to ${direction}. \`iris jobs\` lists the other jobs.`,
  );
}

export async function revert(
  context: Context,
  job: Job,
  direction: Direction,
  preview = false,
): Promise<UndoReply | WaitingReply> {
  try {
    return await planAndWrite(context, job, direction, preview);
  } finally {
    // A person's yes is for one attempt, also if that fails before it gets to the request.
    if (!preview) context.requests.dropVerdictsOn(({ tool, input }) => isRevert(tool) && input.jobId === job.id);
  }
}
