// Builds and authorizes tool calls. Every agent's calls get Claude Code's tool and argument names, because a team's
// rules are written in those.
import { resolve } from 'node:path';
import { quote } from 'shlex';
import type { WorkdirReader } from '../base/disk.ts';
import { messageOf } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import { contains } from '../base/paths.ts';
import { clip, preview } from '../base/text.ts';
import type { Decision, PermissionHandler, ToolCall } from './agent.ts';

/** The limit for the summary of a call, or of its result. */
export const MAX_SUMMARY_CHARS = 300;

/** For a call that has no command, the first of these arguments that it has becomes its summary. */
const SUMMARY_ARGUMENTS = ['file_path', 'notebook_path', 'pattern', 'url', 'query', 'description', 'skill', 'plan'];

export function toolCall(tool: string, input: Record<string, unknown> = {}): ToolCall {
  const mainArgument = SUMMARY_ARGUMENTS.map((name) => input[name]).find((value) => typeof value === 'string');
  // Joined by spaces, the lines of a script would read as one command with other arguments.
  const command = typeof input.command === 'string' ? input.command.trim().replace(/\n+/g, ' ⏎ ') : undefined;
  return { tool, input, summary: preview(command ?? mainArgument ?? JSON.stringify(input), MAX_SUMMARY_CHARS) };
}

/** The start of a tool's output. It keeps its line breaks and indentation. */
export function summarizeResult(output: string): string {
  return clip(output.replace(/^\s*\n/, '').trimEnd(), MAX_SUMMARY_CHARS);
}

/**
 * A rule allows a command only inside the project, so a command that runs elsewhere gets a `cd` prefix, which the rule
 * does not match. `projectRoot` must be a real path.
 */
export function shellCall(command: string, cwd: unknown, projectRoot: string): ToolCall {
  const folder = resolve(projectRoot, typeof cwd === 'string' ? cwd : '');
  if (folder === projectRoot) return toolCall('Bash', { command });
  if (contains(projectRoot, folder)) return toolCall('Bash', { command, cwd: folder });
  return toolCall('Bash', { command: `cd ${quote(folder)} && ${command}` });
}

/** Resolves the symbolic links in a shell call's `cwd`. Any other call is returned unchanged. */
export function withRealCwd(call: ToolCall, { realPath, directory }: WorkdirReader): ToolCall {
  const { command, cwd, ...otherInput } = call.input;
  if (call.tool !== 'Bash' || typeof command !== 'string' || typeof cwd !== 'string') return call;
  const resolved = shellCall(command, realPath(resolve(directory, cwd)), realPath(directory));
  return toolCall('Bash', { ...otherInput, ...resolved.input });
}

/** The decision on a call that an agent makes while no turn is running. */
export const DENIED_OUTSIDE_TURN = { allow: false, reason: 'No job is running, so this call is not allowed.' } as const;

/** An error while deciding on a call denies the call, with the error's message as the reason. */
export function toDenial(error: unknown): Decision & { allow: false } {
  return { allow: false, reason: messageOf(error) };
}

/** One request may cover several calls, as a patch does for its files. It is allowed only if every call is. */
export async function authorizeAll(
  permissions: PermissionHandler | undefined,
  calls: ToolCall[],
  withdrawn: AbortSignal,
): Promise<boolean> {
  if (!permissions || calls.length === 0) return false;
  for (const call of calls) {
    const decision = await permissions.authorize(call, withdrawn).catch(ignoreError('authorizing a tool call'));
    if (!decision?.allow) return false;
  }
  return true;
}

/** An answer with one line for each question is split among them. Otherwise every question gets the whole answer. */
export function splitAnswer(questionCount: number, answer: string): string[] {
  const lines = answer.split('\n');
  return lines.length === questionCount ? lines : Array.from({ length: questionCount }, () => answer);
}
