// What is shown of a call to whoever must decide on it.

import { structuredPatch } from 'diff';
import type { ToolCall } from '../agents/agent.ts';
import type { WorkdirReader } from '../base/disk.ts';
import { isRecord } from '../base/json.ts';
import { commandOf, EDIT_TOOLS, fileOf, filesNamed } from '../policy/rules.ts';

const MAX_FILE_BYTES = 1024 * 1024;
const DIFF_MS = 200;

export interface Choice {
  question: string;
  options: string[];
}

export function choicesOf({ input }: ToolCall): Choice[] {
  return (Array.isArray(input.questions) ? input.questions : []).filter(isRecord).map(({ question, options }) => ({
    question: String(question),
    options: (Array.isArray(options) ? options : []).filter(isRecord).map(({ label }) => String(label)),
  }));
}

function currentText(file: string, site: WorkdirReader): string | undefined {
  try {
    const bytes = site.readStart(file, MAX_FILE_BYTES + 1);
    return bytes.length <= MAX_FILE_BYTES ? bytes.toString() : undefined;
  } catch {
    return undefined;
  }
}

function diff(before: string, after: string): string[] {
  const hunks = structuredPatch('', '', before, after, '', '', { context: 3, timeout: DIFF_MS })?.hunks;
  const marked = (mark: string, text: string): string[] => text.split('\n').map((line) => mark + line);
  if (!hunks) return [...marked('-', before), ...marked('+', after)];
  return hunks.flatMap(({ oldStart, newStart, lines }) => [
    `@@ -${oldStart} +${newStart} @@`,
    ...lines.filter((line) => line[0] !== '\\'),
  ]);
}

/** The exact command or diff. Only a person is shown what a file holds now, which an agent may have no right to read. */
export function detailOf(call: ToolCall, site: WorkdirReader, forPerson: boolean): string {
  const { content, patch, cwd, old_string: old, new_string: replacement, replace_all: everywhere } = call.input;
  const command = commandOf(call);
  const file = fileOf(call, site);
  if (command !== undefined) {
    const remarks = [call.input.dangerouslyDisableSandbox && '# Outside its sandbox', cwd && `# In ${cwd}`];
    return [...remarks.filter(Boolean), command].join('\n');
  }
  if (file && typeof patch === 'string') return `${file}\n${patch.trimEnd()}`;
  const current = file && forPerson ? currentText(file, site) : undefined;
  if (file && call.tool === 'Write' && typeof content === 'string') {
    return [current === undefined ? `${file} (the whole file)` : file, ...diff(current ?? '', content)].join('\n');
  }
  if (file && call.tool === 'Edit' && typeof old === 'string' && typeof replacement === 'string') {
    const before = old && current?.includes(old) ? current : old;
    const after = everywhere ? before.replaceAll(old, () => replacement) : before.replace(old, () => replacement);
    return [everywhere ? `${file} (everywhere that this stands)` : file, ...diff(before, after)].join('\n');
  }
  return JSON.stringify(call.input, null, 2);
}

/** Looks at all that showing or granting this call may need, so that a view of another machine will hold it. */
export function prefetchFiles(call: ToolCall, site: WorkdirReader): void {
  const file = fileOf(call, site);
  for (const path of [site.directory, file ?? '/', ...filesNamed(call, site)]) site.realPath(path);
  if (file && EDIT_TOOLS.includes(call.tool)) currentText(file, site);
}
