// Every agent's calls in one vocabulary, that of Claude Code, which is the one that rules are written in.
import { resolve } from 'node:path';
import { quote } from 'shlex';
import type { WorkdirReader } from '../base/disk.ts';
import { messageOf } from '../base/errors.ts';
import { contains } from '../base/paths.ts';
import { preview } from '../base/text.ts';
import type { Decision, PermissionHandler, ToolCall } from './agent.ts';

/** The argument that says most about a call, by tool after tool. */
const TELLING_ARGUMENTS = ['command', 'file_path', 'notebook_path', 'pattern', 'url', 'query', 'description', 'skill'];

export function toolCall(tool: string, input: Record<string, unknown> = {}): ToolCall {
  const telling = TELLING_ARGUMENTS.map((name) => input[name]).find((value) => typeof value === 'string');
  return { tool, input, summary: preview(telling ?? JSON.stringify(input), 300) };
}

/** A rule allows a command in the project, so one that runs elsewhere says so in its own text. `root` is a real path. */
export function shellCall(command: string, cwd: unknown, root: string): ToolCall {
  const folder = resolve(root, typeof cwd === 'string' ? cwd : '');
  if (folder === root) return toolCall('Bash', { command });
  return toolCall(
    'Bash',
    contains(root, folder) ? { command, cwd: folder } : { command: `cd ${quote(folder)} && ${command}` },
  );
}

/** The same call, once the links in a command's folder are followed. */
export function withRealCwd(call: ToolCall, { realPath, directory }: WorkdirReader): ToolCall {
  const { command, cwd, ...more } = call.input;
  if (call.tool !== 'Bash' || typeof command !== 'string' || typeof cwd !== 'string') return call;
  return toolCall('Bash', {
    ...more,
    ...shellCall(command, realPath(resolve(directory, cwd)), realPath(directory)).input,
  });
}

export const UNASKED = { allow: false, reason: 'Nobody asked for this.' } as const;

export const refusal = (error: unknown): Decision & { allow: false } => ({ allow: false, reason: messageOf(error) });

/** One request may stand for several calls, as a patch does for its files. It is allowed only if each is. */
export async function allowsAll(
  gate: PermissionHandler | undefined,
  calls: ToolCall[],
  withdrawn: AbortSignal,
): Promise<boolean> {
  if (!gate || calls.length === 0) return false;
  for (const call of calls) if (!(await gate.authorize(call, withdrawn).catch(refusal)).allow) return false;
  return true;
}

/** One line for each question, or else the same text for all. */
export function answersTo(count: number, answer: string): string[] {
  const lines = answer.split('\n');
  return lines.length === count ? lines : Array.from({ length: count }, () => answer);
}
