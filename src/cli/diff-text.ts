// Formats a job's diff for a person at a terminal: the patch in colour, or a line for each file.
import { escapeLineBreaks } from '../base/text.ts';
import { formatDiffStat, formatFilePath, UNCERTAIN_MEANING } from '../jobs/labels.ts';
import type { DiffFile, DiffReply } from '../operations/diff.ts';
import { applyStyle, type Style } from './output.ts';

const STYLES_BY_SIGN: Record<string, Style> = { '+': 'green', '-': 'red', '@': 'cyan' };
const BINARY_MARKER = '\nGIT binary patch\n';
/** Longer paths do not widen the column for all the others. */
const MAX_ALIGNED_PATH_CHARS = 48;

export const UNCERTAIN_NOTE = `Uncertain: ${UNCERTAIN_MEANING}`;

function formatHunkLine(line: string): string {
  const style = STYLES_BY_SIGN[line[0] ?? ''] ?? 'none';
  if (!line.endsWith('\r')) return applyStyle(style, line);
  // As in git, a changed line shows its carriage return, which may be all that has changed.
  return applyStyle(style, line.slice(0, -1)) + (style === 'none' ? '' : applyStyle('dim', '^M'));
}

function formatFilePatch({ path, patch, isBinary, isUncertain }: DiffFile): string[] {
  if (!patch) return [applyStyle('yellow', `${escapeLineBreaks(path)}: you may not read this file.`)];
  const readablePart = isBinary ? (patch.split(BINARY_MARKER)[0] ?? '') : patch;
  const lines = isUncertain ? [applyStyle('yellow', UNCERTAIN_NOTE)] : [];
  let isInHeader = true;
  for (const line of readablePart.replace(/\n$/, '').split('\n')) {
    // A file that became a link, or the reverse, has a second header.
    if (line.startsWith('diff --git ')) isInHeader = true;
    if (line.startsWith('@@ ')) isInHeader = false;
    if (isInHeader && line.startsWith('index ')) continue;
    lines.push(isInHeader ? applyStyle('bold', line) : formatHunkLine(line));
  }
  if (isBinary) lines.push(applyStyle('dim', 'Binary content is not shown.'));
  return lines;
}

export const formatPatch = ({ files }: DiffReply): string[] => files.flatMap((file) => ['', ...formatFilePatch(file)]);

function formatFileCounts({ added, removed, isBinary }: DiffFile): string {
  if (isBinary) return applyStyle('dim', 'binary');
  return `${applyStyle('green', `+${added}`)} ${applyStyle('red', `-${removed}`)}`;
}

export function formatStat({ files, diffStat }: DiffReply): string[] {
  const nameOf = (file: DiffFile): string => applyStyle('none', escapeLineBreaks(formatFilePath(file)));
  const longestName = files.reduce((longest, file) => Math.max(longest, nameOf(file).length), 0);
  const width = Math.min(longestName, MAX_ALIGNED_PATH_CHARS);
  const lines = files.map((file) => {
    const mark = file.isUncertain ? applyStyle('yellow', '  uncertain') : '';
    return `${file.status.padEnd('modified'.length)}  ${nameOf(file).padEnd(width)}  ${formatFileCounts(file)}${mark}`;
  });
  lines.push(formatDiffStat(diffStat));
  if (files.some((file) => file.isUncertain)) lines.push(applyStyle('yellow', UNCERTAIN_NOTE));
  return lines;
}
