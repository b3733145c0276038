// Translates an ACP tool call into Iris's tool calls, using only what the protocol itself defines.
import { isRecord } from '../../base/json.ts';
import type { ToolCall } from '../agent.ts';
import { shellCall, toolCall } from '../calls.ts';
import type { AcpCall } from './dialect.ts';

/** The name for a call that is only described. It is no real tool's name, so no rule for a real tool allows it. */
const UNKNOWN_TOOL = 'Tool';
const COMMAND_AND_FILE_KINDS = ['execute', 'read', 'edit', 'delete', 'move'];

export const inputOf = ({ rawInput }: AcpCall): Record<string, unknown> => (isRecord(rawInput) ? rawInput : {});

export function textsOf({ content }: AcpCall): string[] {
  return (content ?? []).flatMap((part) =>
    part.type === 'content' && part.content.type === 'text' ? part.content.text : [],
  );
}

function callsFromDiffs({ content }: AcpCall): ToolCall[] {
  return (content ?? []).flatMap((part) => {
    if (part.type !== 'diff') return [];
    return part.oldText
      ? toolCall('Edit', { file_path: part.path, old_string: part.oldText, new_string: part.newText })
      : toolCall('Write', { file_path: part.path, content: part.newText });
  });
}

function callsFromLocations(call: AcpCall, tool: string): ToolCall[] {
  return (call.locations ?? []).map(({ path }) => toolCall(tool, { ...inputOf(call), file_path: path }));
}

/** Empty when the call says too little to be identified. */
function identifyCalls(call: AcpCall, projectRoot: string): ToolCall[] {
  const { kind } = call;
  const edits = callsFromDiffs(call);
  if (kind === 'execute') {
    const { command, cwd } = inputOf(call);
    return typeof command === 'string' ? [shellCall(command, cwd, projectRoot)] : [];
  }
  if (kind === 'read') return callsFromLocations(call, 'Read');
  const changesFiles = kind === 'edit' || kind === 'delete' || kind === 'move';
  return changesFiles && edits.length === 0 ? callsFromLocations(call, 'Edit') : edits;
}

export function toGenericToolCalls(call: AcpCall, projectRoot: string): ToolCall[] {
  const calls = identifyCalls(call, projectRoot);
  if (calls.length > 0) return calls;
  const description = call.title ?? call.firstTitle;
  return [toolCall(UNKNOWN_TOOL, { description, kind: call.kind, input: inputOf(call) })];
}

/** Whether the call runs a command or uses files, but does not say which. */
export const lacksCommandOrPath = ({ tool, input }: ToolCall): boolean =>
  tool === UNKNOWN_TOOL && COMMAND_AND_FILE_KINDS.includes(String(input.kind));
