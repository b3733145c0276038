// Formats a tool call for whoever must decide on it: the exact command, a diff, or a question's choices.
import { structuredPatch } from 'diff';
import type { ToolCall } from '../agents/agent.ts';
import { splitAnswer } from '../agents/calls.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { IrisError } from '../base/errors.ts';
import { tryLookup } from '../base/ignored.ts';
import { isRecord } from '../base/json.ts';
import { clip, escapeLineBreaks } from '../base/text.ts';
import { commandOf, EDIT_TOOLS, fileOf, pathsNamedBy } from '../policy/rules.ts';

import { isRevert } from './action.ts';

const MAX_FILE_BYTES = 1024 * 1024;
const DIFF_TIMEOUT_MS = 200;
const DIFF_CONTEXT_LINES = 3;
/** Keeps a job's id and task on one row of a dialog. */
const MAX_TASK_CHARS = 48;

export interface Choice {
  question: string;
  options: string[];
}

const recordsIn = (list: unknown): Record<string, unknown>[] => (Array.isArray(list) ? list.filter(isRecord) : []);

/** The questions of an `AskUserQuestion` call, each with the labels of its options. */
export function choicesOf({ input }: ToolCall): Choice[] {
  return recordsIn(input.questions).map(({ question, options }) => ({
    question: String(question),
    options: recordsIn(options).map(({ label }) => String(label)),
  }));
}

/** Throws when a question that takes only its own options, as in an MCP server's form, is given another answer. */
export function checkAnswer(call: ToolCall, answer: string): void {
  const questions = recordsIn(call.input.questions);
  const answers = splitAnswer(questions.length, answer);
  for (const [index, { options }] of choicesOf(call).entries()) {
    const given = answers[index]?.trim() ?? '';
    if (!questions[index]?.isClosed || options.some((option) => option.toLowerCase() === given.toLowerCase())) continue;
    throw new IrisError(
      'invalid_input',
      `"${clip(given, 100)}" is not one of the choices.`,
      `Answer with one of: ${options.join(', ')}.`,
    );
  }
}

/** Undefined when the file is missing, unreadable or too large. */
function readCurrentText(file: string, reader: WorkdirReader): string | undefined {
  const bytes = tryLookup('reading a file to show a diff', () => reader.readStart(file, MAX_FILE_BYTES + 1));
  return bytes && bytes.length <= MAX_FILE_BYTES ? bytes.toString() : undefined;
}

const prefixLines = (prefix: string, text: string): string[] => text.split('\n').map((line) => prefix + line);

function diffLines(before: string, after: string, context: number): string[] {
  const hunks = structuredPatch('', '', before, after, '', '', { context, timeout: DIFF_TIMEOUT_MS })?.hunks;
  // The diff timed out, so both texts are shown whole.
  if (!hunks) return [...prefixLines('-', before), ...prefixLines('+', after)];
  const isWholeFile = before === '' && context === 0;
  return hunks.flatMap(({ oldStart, newStart, lines }) => [
    ...(isWholeFile ? [] : [`@@ -${oldStart} +${newStart} @@`]),
    // Leaves out "\ No newline at end of file".
    ...lines.filter((line) => line[0] !== '\\'),
  ]);
}

export function formatCommand(command: string, { dangerouslyDisableSandbox, cwd }: ToolCall['input']): string {
  const lines: string[] = [];
  if (dangerouslyDisableSandbox) lines.push('# Outside its sandbox');
  if (cwd) lines.push(`# In ${cwd}`);
  return [...lines, command].join('\n');
}

/** Undefined when the call is not a change to the file, in a form that Iris knows. */
function formatFileChange(
  { tool, input }: ToolCall,
  file: string,
  currentText: string | undefined,
  contextLines: number,
): string | undefined {
  const { content, old_string: oldText, new_string: newText, replace_all: replaceAll } = input;
  if (tool === 'Write' && typeof content === 'string') {
    const heading = currentText === undefined ? `${file} (the whole file)` : file;
    return [heading, ...diffLines(currentText ?? '', content, contextLines)].join('\n');
  }
  if (tool === 'Edit' && typeof oldText === 'string' && typeof newText === 'string') {
    const before = oldText && currentText?.includes(oldText) ? currentText : oldText;
    // The replacement is a function so that a `$` in the new text has no special meaning.
    const after = replaceAll ? before.replaceAll(oldText, () => newText) : before.replace(oldText, () => newText);
    const heading = replaceAll ? `${file} (every occurrence)` : file;
    return [heading, ...diffLines(before, after, contextLines)].join('\n');
  }
  return undefined;
}

/** Lists what an `Undo` or `Redo` call would do to each file. */
function formatRevert({ jobId, task, files }: ToolCall['input']): string {
  const lines = recordsIn(files).map(({ action, path, isUncertain }) => {
    const line = `${action} ${escapeLineBreaks(String(path))}`;
    return isUncertain ? `${line} (uncertain: someone else may have changed it)` : line;
  });
  return [`Job ${jobId}: ${clip(String(task), MAX_TASK_CHARS)}`, ...lines].join('\n');
}

export interface DetailOptions {
  /** Only a person sees a file's current text, which an agent may not be allowed to read. */
  forPerson: boolean;
  /** For a small screen: a diff has no unchanged lines, and JSON no line breaks. */
  isCompact?: boolean;
}

/** The exact command or diff. */
export function formatDetail(call: ToolCall, reader: WorkdirReader, { forPerson, isCompact }: DetailOptions): string {
  const command = commandOf(call);
  if (command !== undefined) return formatCommand(command, call.input);
  const file = fileOf(call, reader);
  if (file) {
    const { patch } = call.input;
    if (typeof patch === 'string') return `${file}\n${patch.trimEnd()}`;
    const currentText = forPerson ? readCurrentText(file, reader) : undefined;
    const change = formatFileChange(call, file, currentText, isCompact ? 0 : DIFF_CONTEXT_LINES);
    if (change !== undefined) return change;
  }
  const { plan, server, message } = call.input;
  if (call.tool === 'ExitPlanMode' && typeof plan === 'string') return plan;
  if (call.tool === 'Confirm') return `The MCP server ${server} asks:\n${message}`;
  if (isRevert(call.tool)) return formatRevert(call.input);
  return JSON.stringify(call.input, null, isCompact ? undefined : 2);
}

/** Reads everything that showing or granting this call may need, so that a remote machine's reader has it cached. */
export function prefetchFiles(call: ToolCall, reader: WorkdirReader): void {
  const file = fileOf(call, reader);
  for (const path of [reader.directory, file ?? '/', ...pathsNamedBy(call, reader)]) reader.realPath(path);
  if (file && EDIT_TOOLS.includes(call.tool)) readCurrentText(file, reader);
}
