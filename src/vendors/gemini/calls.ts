// Translates Gemini CLI's tool calls into Iris's tool calls.
import { textsOf } from '../../agents/acp/calls.ts';
import type { AcpCall } from '../../agents/acp/dialect.ts';
import type { ToolCall } from '../../agents/agent.ts';
import { shellCall, toolCall } from '../../agents/calls.ts';
import { isRecord } from '../../base/json.ts';

/**
 * Iris's names for the tools of which Gemini CLI sends only a description. Gemini CLI itself keeps them within
 * the project.
 */
const DESCRIPTION_ONLY_TOOLS = new Map([
  ['glob', 'Glob'],
  ['list_directory', 'Glob'],
  ['read_many_files', 'Grep'],
  ['web_fetch', 'WebFetch'],
  ['google_web_search', 'WebSearch'],
  ['write_todos', 'TodoWrite'],
  ['update_topic', 'TodoWrite'],
]);

/** The text of a shell call starts with its directory in this form. */
const CWD_PREFIX = /^\[(?:current working directory|in) ([^\]]+)\]/;

/** `'pattern' in glob within folder`. A pattern with a quote could imitate the rest, and a long folder is cut with `...`. */
const SEARCH_TITLE = /^'[^']*'(?: in ([^\s']+))?(?: within (?!.*\.\.\.)([\w./-]+))?$/;
/** `"name": description`. */
const SKILL_TITLE = /^"([^"]*)"/;

/** A search whose title cannot be read counts as one of the whole project. The title never says if ignore files apply. */
function searchCall(description: string): ToolCall {
  const [, glob, folder] = SEARCH_TITLE.exec(description) ?? [];
  return toolCall('Grep', { description, glob, dir_path: folder, no_ignore: true });
}

/** Gemini CLI sends no arguments. A call's id starts with its tool's name, and a shell call's title is its command. */
export function toToolCalls(call: AcpCall, projectRoot: string): ToolCall[] | undefined {
  const name = call.toolCallId.split('__')[0] ?? '';
  const description = call.title ?? '';
  const metadata = call._meta?.['gemini-cli'];
  if (isRecord(metadata) && isRecord(metadata.mcp)) {
    return [toolCall(`mcp__${metadata.mcp.server_name}__${metadata.mcp.tool_name}`, { description })];
  }
  if (name === 'run_shell_command') {
    const cwd = CWD_PREFIX.exec(textsOf(call)[0] ?? '')?.[1];
    return [shellCall(description, cwd, projectRoot)];
  }
  if (name === 'grep_search') return [searchCall(description)];
  if (name === 'activate_skill') {
    return [{ ...toolCall('Skill', { skill: SKILL_TITLE.exec(description)?.[1] }), loadsOnlyText: true }];
  }
  const tool = DESCRIPTION_ONLY_TOOLS.get(name);
  return tool ? [toolCall(tool, { description })] : undefined;
}
