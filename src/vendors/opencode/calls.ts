// Translates opencode's tool calls into Iris's tool calls.
import { inputOf } from '../../agents/acp/calls.ts';
import type { AcpCall } from '../../agents/acp/dialect.ts';
import type { ToolCall } from '../../agents/agent.ts';
import { shellCall, toolCall } from '../../agents/calls.ts';

/** Iris's names for the tools whose arguments need no translation. */
const RENAMED_TOOLS = new Map([
  ['glob', 'Glob'],
  ['webfetch', 'WebFetch'],
  ['websearch', 'WebSearch'],
  ['todowrite', 'TodoWrite'],
]);

const PATCH_FILE_HEADER = /\*\*\* (?:(?:Add|Update|Delete) File|Move to):(.+)/g;
/** Iris's plugin puts this in front of a command with a redirection, to make opencode ask about it. */
const PLUGIN_COMMAND_PREFIX = /^true\n/;

/** One edit for each file that the patch names. */
function patchCalls(patch: string): ToolCall[] | undefined {
  const headers = [...patch.matchAll(PATCH_FILE_HEADER)];
  if (headers.length === 0) return undefined;
  return headers.map(([, path = '']) => toolCall('Edit', { file_path: path.trim(), patch }));
}

/** opencode names an MCP tool `<server>_<tool>`. If several servers match, the longest name wins. */
function mcpCalls(name: string, input: Record<string, unknown>, mcpServers: string[]): ToolCall[] | undefined {
  const [server] = mcpServers
    .filter((candidate) => name.startsWith(`${candidate.replace(/[^\w-]/g, '_')}_`))
    .sort((a, b) => b.length - a.length);
  if (!server) return undefined;
  return [toolCall(`mcp__${server}__${name.slice(server.length + 1)}`, input)];
}

/** Returns undefined for an unknown tool, or when an essential argument is missing. */
export function toToolCalls(call: AcpCall, projectRoot: string, mcpServers: string[]): ToolCall[] | undefined {
  // The first title of a call is its tool's name.
  const name = call.firstTitle ?? '';
  const input = inputOf(call);
  switch (name) {
    case 'bash':
      if (typeof input.command !== 'string') return undefined;
      return [shellCall(input.command.replace(PLUGIN_COMMAND_PREFIX, ''), input.workdir, projectRoot)];
    case 'write':
      return [toolCall('Write', { file_path: input.filePath, content: input.content })];
    case 'edit':
      return [
        toolCall('Edit', {
          file_path: input.filePath,
          old_string: input.oldString,
          new_string: input.newString,
          replace_all: input.replaceAll,
        }),
      ];
    case 'apply_patch':
      return patchCalls(String(input.patchText));
    case 'read':
      return input.filePath ? [toolCall('Read', { file_path: input.filePath })] : undefined;
    case 'grep':
      return [toolCall('Grep', { pattern: input.pattern, path: input.path, glob: input.include })];
    case 'skill':
      return [{ ...toolCall('Skill', { skill: input.name }), loadsOnlyText: true }];
    default: {
      const tool = RENAMED_TOOLS.get(name);
      return tool ? [toolCall(tool, input)] : mcpCalls(name, input, mcpServers);
    }
  }
}
