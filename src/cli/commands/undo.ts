// `iris undo` and `iris redo`: take a job's changes out of the files, and bring them back.
import type { Command } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { escapeLineBreaks, plural } from '../../base/text.ts';
import { redoJob, type UndoReply, undoJob, type WaitingReply } from '../../operations/diff.ts';
import { confirm } from '../confirm.ts';
import { UNCERTAIN_NOTE } from '../diff-text.ts';
import { EXIT_FAILURE } from '../exit-codes.ts';
import { type Flags, withJson } from '../flags.ts';
import { callOperation } from '../hub-client.ts';
import { applyStyle, fitToTerminal, hasTerminal, print, printInfo, printReply, printStyled, warn } from '../output.ts';

interface UndoFlags extends Flags {
  yes?: boolean;
  dryRun?: boolean;
}

const DIRECTIONS = {
  undo: { operation: undoJob, verb: 'Undo', done: 'Undid', reverseHint: 'To bring it back: iris redo' },
  redo: { operation: redoJob, verb: 'Redo', done: 'Redid', reverseHint: 'To take it back: iris undo' },
};
type Direction = (typeof DIRECTIONS)[keyof typeof DIRECTIONS];

function printFiles({ files, notice }: UndoReply): void {
  for (const { path, action, isUncertain } of files) {
    const mark = isUncertain ? applyStyle('yellow', '  uncertain') : '';
    printStyled(`  ${action}  ${applyStyle('none', escapeLineBreaks(path))}${mark}`);
  }
  if (files.some((file) => file.isUncertain)) warn(UNCERTAIN_NOTE);
  warn(notice);
}

function printPreview({ verb }: Direction, reply: UndoReply): void {
  const count = plural(reply.files.length, 'file');
  print(fitToTerminal(`Job ${reply.jobId} of ${reply.team}: ${reply.task}`));
  print(`${verb}ing it would change ${count}${reply.files.length > 0 ? ':' : '.'}`);
  printFiles(reply);
}

/** The hub asks a person first when the command comes from an agent's shell. */
function reportWaiting(reply: WaitingReply, flags: UndoFlags): void {
  process.exitCode = EXIT_FAILURE;
  if (flags.json) {
    printReply(reply);
    return;
  }
  warn('Nothing has changed yet. This command came from an agent, so a person must allow it first.');
  printInfo(
    `Ask the user to run \`iris requests\` in their own terminal, and decide request ${reply.request.requestId}.`,
    'none',
  );
  printInfo('Then run this same command again.', 'none');
}

/** Returns whether the person agrees. Throws if there is nobody to ask. */
async function askToProceed({ verb }: Direction, { jobId, files }: UndoReply, flags: UndoFlags): Promise<boolean> {
  if (flags.json || !hasTerminal()) {
    const cause = flags.json ? 'With --json nothing is asked' : 'There is no terminal to ask in';
    const hint = `To go ahead: iris ${verb.toLowerCase()} ${jobId} --yes`;
    throw new IrisError('invalid_input', `${cause}, so nothing was changed.`, hint);
  }
  // The question repeats what matters, because a long list scrolls off the screen.
  const uncertainCount = files.filter((file) => file.isUncertain).length;
  const uncertain = uncertainCount > 0 ? `, ${uncertainCount} of them uncertain` : '';
  return confirm(`${verb} it in ${plural(files.length, 'file')}${uncertain}?`, { defaultAnswer: false });
}

async function apply(direction: Direction, jobId: string | undefined, flags: UndoFlags): Promise<void> {
  const reply = await callOperation(direction.operation, { jobId });
  if ('request' in reply) return reportWaiting(reply, flags);
  if (flags.json) return printReply(reply);
  print(`${direction.done} job ${reply.jobId} of ${reply.team}, in ${plural(reply.files.length, 'file')}.`);
  // Without --yes, the files were listed before the question.
  if (flags.yes) printFiles(reply);
  printInfo(`${direction.reverseHint} ${reply.jobId}`);
}

async function previewAndApply(direction: Direction, jobId: string | undefined, flags: UndoFlags): Promise<void> {
  if (flags.yes && !flags.dryRun) return apply(direction, jobId, flags);
  const preview = await callOperation(direction.operation, { jobId, preview: true });
  if ('request' in preview) return reportWaiting(preview, flags);
  if (!flags.json) printPreview(direction, preview);
  if (flags.json && flags.dryRun) printReply(preview);
  if (flags.dryRun) return;
  // The id comes from the preview, because another job may have become the newest while the person was reading.
  if (await askToProceed(direction, preview, flags)) return apply(direction, preview.jobId, flags);
  printInfo('Nothing was changed.');
  process.exitCode = EXIT_FAILURE;
}

export function register(program: Command): void {
  for (const [name, direction] of Object.entries(DIRECTIONS)) {
    const { description, input } = direction.operation;
    const command = program
      .command(name)
      .summary(description)
      .description(`${description}. Lists the files, then asks.`)
      .argument('[job]', input.jobId.description)
      .option('-y, --yes', 'Do not ask. Needed without a terminal')
      .option('--dry-run', input.preview.description);
    withJson(command).action((jobId: string | undefined, flags: UndoFlags) => previewAndApply(direction, jobId, flags));
  }
}
