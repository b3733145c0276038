// What an ACP call stands for, as far as the protocol itself says.
import { isRecord } from '../../base/json.ts';
import type { ToolCall } from '../agent.ts';
import { shellCall, toolCall } from '../calls.ts';
import type { SeenCall } from './dialect.ts';

export const inputOf = ({ rawInput }: SeenCall): Record<string, unknown> => (isRecord(rawInput) ? rawInput : {});

export const textsOf = ({ content }: SeenCall): string[] =>
  (content ?? []).flatMap((part) => (part.type === 'content' && part.content.type === 'text' ? part.content.text : []));

const editsOf = ({ content }: SeenCall): ToolCall[] =>
  (content ?? []).flatMap((part) => {
    if (part.type !== 'diff') return [];
    return part.oldText
      ? toolCall('Edit', { file_path: part.path, old_string: part.oldText, new_string: part.newText })
      : toolCall('Write', { file_path: part.path, content: part.newText });
  });

/** No rule for a known tool may allow a call that is only described, so that one gets a name of its own. */
export function plainCalls(call: SeenCall, project: string): ToolCall[] {
  const { kind, title, locations } = call;
  const input = inputOf(call);
  const each = (tool: string): ToolCall[] =>
    (locations ?? []).map(({ path }) => toolCall(tool, { ...input, file_path: path }));
  let calls = editsOf(call);
  if (kind === 'execute') {
    calls = typeof input.command === 'string' ? [shellCall(input.command, input.cwd, project)] : [];
  } else if (kind === 'read') {
    calls = each('Read');
  } else if (calls.length === 0 && (kind === 'edit' || kind === 'delete' || kind === 'move')) {
    calls = each('Edit');
  }
  return calls.length > 0 ? calls : [toolCall('Tool', { description: title ?? call.firstTitle, kind, input })];
}

/** A command or a use of files, of which too little is known. */
export const isUnreadable = ({ tool, input }: ToolCall): boolean =>
  tool === 'Tool' && ['execute', 'read', 'edit', 'delete', 'move'].includes(String(input.kind));
