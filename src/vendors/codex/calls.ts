// What Codex's items and requests stand for.
import { split } from 'shlex';
import type { ToolCall } from '../../agents/agent.ts';
import { shellCall, toolCall } from '../../agents/calls.ts';
import { isRecord } from '../../base/json.ts';
import type { Change, Item, Params } from './protocol.ts';

/** Not `iris`: Codex would merge it with the user's entry of that name, and then reject both. */
export const HUB_SERVER = 'iris_hub';

/** The model may name any program as its shell, so only the system's own are seen through. */
const SYSTEM_SHELL = /^(\/usr|\/usr\/local|\/opt\/homebrew)?\/bin\/(ba|z|da)?sh$/;

function scriptOf(line: string): string {
  try {
    const [shell = '', flag = '', script, ...more] = split(line);
    return SYSTEM_SHELL.test(shell) && /^-l?c$/.test(flag) && more.length === 0 ? (script ?? line) : line;
  } catch {
    return line;
  }
}

function changeCalls({ path, kind, diff }: Change): ToolCall[] {
  if (kind.type === 'add') return [toolCall('Write', { file_path: path, content: diff })];
  if (kind.type === 'delete') return [toolCall('Edit', { file_path: path, patch: 'The file is deleted.' })];
  const moved = kind.move_path
    ? [toolCall('Edit', { file_path: kind.move_path, patch: `Moved here from ${path}.` })]
    : [];
  return [toolCall('Edit', { file_path: path, patch: diff }), ...moved];
}

export const mcpCall = (server = '', tool = '', input?: unknown): ToolCall =>
  toolCall(`mcp__${server === HUB_SERVER ? 'iris' : server}__${tool}`, isRecord(input) ? input : {});

/** Anything but a new command, such as input to one that runs, is shown as Codex gives it. */
export function commandCall(
  { kind = 'command', command, cwd, reason }: Pick<Params, 'kind' | 'command' | 'cwd' | 'reason'>,
  project: string,
): ToolCall {
  return kind === 'command' && command
    ? shellCall(scriptOf(command), cwd, project)
    : toolCall('Terminal', { kind, command, cwd, reason });
}

/** Nothing for an item that is no use of a tool. */
export function itemCalls(item: Item, project: string): ToolCall[] {
  switch (item.type) {
    case 'commandExecution':
      return [commandCall(item, project)];
    case 'fileChange':
      return (item.changes ?? []).flatMap(changeCalls);
    case 'mcpToolCall':
      return [mcpCall(item.server, item.tool, item.arguments)];
    case 'webSearch':
      return [toolCall('WebSearch', { query: item.query })];
    case 'imageView':
      return [toolCall('Read', { file_path: item.path })];
    case 'sleep':
    case 'imageGeneration':
    case 'contextCompaction':
      return [toolCall(item.type)];
    default:
      return [];
  }
}
