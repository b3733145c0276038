// Translates Codex's items and approval requests into Iris's tool calls.
import { split } from 'shlex';
import type { ToolCall } from '../../agents/agent.ts';
import { shellCall, toolCall } from '../../agents/calls.ts';
import { isRecord } from '../../base/json.ts';
import type { FileChange, Item, Params } from './protocol.ts';

/** The hub's MCP server name. If it were `iris`, Codex would merge it with the user's entry and reject both. */
export const HUB_SERVER = 'iris_hub';

/** The model may name any program as its shell, so only the system's own shells are unwrapped. */
const SYSTEM_SHELL = /^(\/usr|\/usr\/local|\/opt\/homebrew)?\/bin\/(ba|z|da)?sh$/;

/** Extracts the script from a line such as `/bin/bash -lc 'script'`. Any other line is returned unchanged. */
function unwrapShell(commandLine: string): string {
  try {
    const [shell = '', flag = '', script, ...extraArgs] = split(commandLine);
    const isWrapped = SYSTEM_SHELL.test(shell) && /^-l?c$/.test(flag) && extraArgs.length === 0;
    return isWrapped ? (script ?? commandLine) : commandLine;
  } catch {
    // The failure is the answer: a line that cannot be split does not have that form.
    return commandLine;
  }
}

function fileChangeCalls({ path, kind, diff }: FileChange): ToolCall[] {
  if (kind.type === 'add') return [toolCall('Write', { file_path: path, content: diff })];
  if (kind.type === 'delete') return [toolCall('Edit', { file_path: path, patch: 'The file is deleted.' })];
  const calls = [toolCall('Edit', { file_path: path, patch: diff })];
  if (kind.move_path) calls.push(toolCall('Edit', { file_path: kind.move_path, patch: `Moved here from ${path}.` }));
  return calls;
}

export function mcpCall(server = '', tool = '', input?: unknown): ToolCall {
  const serverName = server === HUB_SERVER ? 'iris' : server;
  return toolCall(`mcp__${serverName}__${tool}`, isRecord(input) ? input : {});
}

/** A new command becomes a shell call. Anything else, such as input to a running command, keeps Codex's own fields. */
export function commandCall(
  { kind = 'command', command, cwd, reason }: Pick<Params, 'kind' | 'command' | 'cwd' | 'reason'>,
  projectRoot: string,
): ToolCall {
  if (kind === 'command' && command) return shellCall(unwrapShell(command), cwd, projectRoot);
  return toolCall('Terminal', { kind, command, cwd, reason });
}

/** Empty for an item that is not a tool call. */
export function itemCalls(item: Item, projectRoot: string): ToolCall[] {
  switch (item.type) {
    case 'commandExecution':
      return [commandCall(item, projectRoot)];
    case 'fileChange':
      return (item.changes ?? []).flatMap(fileChangeCalls);
    case 'mcpToolCall':
      return [mcpCall(item.server, item.tool, item.arguments)];
    case 'webSearch':
      return [toolCall('WebSearch', { query: item.query })];
    case 'imageView':
      return [toolCall('Read', { file_path: item.path })];
    case 'sleep':
    case 'imageGeneration':
      return [toolCall(item.type)];
    default:
      return [];
  }
}
