// `iris diff`: shows what a job changed.

import type { Command } from 'commander';
import { escapeLineBreaks } from '../../base/text.ts';
import { formatDiffStat } from '../../jobs/labels.ts';
import { type DiffReply, jobDiff } from '../../operations/diff.ts';
import { formatPatch, formatStat, UNCERTAIN_NOTE } from '../diff-text.ts';
import { type Flags, withJson } from '../flags.ts';
import { callOperation } from '../hub-client.ts';
import { applyStyle, fitToTerminal, printInfo, printReply, printStyled, warn } from '../output.ts';
import { page } from '../pager.ts';

interface DiffFlags extends Flags {
  stat?: boolean;
  pager: boolean;
}

function formatHeading({ jobId, team, task, diffStat, isUndone, notice }: DiffReply): string[] {
  const undoHint = isUndone ? `Undone. To bring it back: iris redo ${jobId}` : `To take it back: iris undo ${jobId}`;
  const lines = [
    applyStyle('bold', fitToTerminal(`Job ${jobId} of ${team}: ${task}`)),
    applyStyle('dim', `${formatDiffStat(diffStat)}. ${undoHint}`),
  ];
  return notice ? [...lines, applyStyle('yellow', notice)] : lines;
}

/** Only the patch goes to stdout, and nothing in it is escaped, because `git apply` needs its exact bytes. */
function writeExactPatch({ files, notice }: DiffReply): void {
  process.stdout.write(files.map(({ patch }) => patch).join(''));
  warn(notice);
  const uncertainFiles = files.filter(({ isUncertain }) => isUncertain);
  for (const { path } of uncertainFiles) warn(`${escapeLineBreaks(path)}: uncertain`);
  if (uncertainFiles.length > 0) warn(UNCERTAIN_NOTE);
}

async function showDiff(jobId: string | undefined, flags: DiffFlags): Promise<void> {
  const reply = await callOperation(jobDiff, { jobId });
  if (flags.json) return printReply(reply);
  if (reply.files.length === 0) return printInfo(reply.notice ?? `Job ${reply.jobId} changed no files.`, 'none');
  if (!process.stdout.isTTY) {
    if (!flags.stat) return writeExactPatch(reply);
    printStyled(formatStat(reply).join('\n'));
    if (reply.isUndone) printInfo(`Job ${reply.jobId} is undone.`);
    return warn(reply.notice);
  }
  const body = flags.stat ? ['', ...formatStat(reply)] : formatPatch(reply);
  const text = [...formatHeading(reply), ...body].join('\n');
  return flags.pager ? page(`${text}\n`) : printStyled(text);
}

export function register(program: Command): void {
  const command = program
    .command('diff')
    .summary('Show what a job changed')
    .description('Show what a job changed. In a pipe or a file, it is a patch that `git apply` takes.')
    .argument('[job]', jobDiff.input.jobId.description)
    .option('--stat', 'List the files, with their counts of added and removed lines')
    .option('--no-pager', 'Do not use a pager at a terminal');
  withJson(command).action(showDiff);
}
