// The driver for Gemini CLI: the ACP driver, with a dialect for its quirks.
import { textsOf } from '../../agents/acp/calls.ts';
import type { AcpCall, Dialect, Launch } from '../../agents/acp/dialect.ts';
import { createAcpDriver } from '../../agents/acp/driver.ts';
import { type AgentSetup, type Driver, isScreened, type StartOptions, type ToolCall } from '../../agents/agent.ts';
import { shellCall, toolCall } from '../../agents/calls.ts';
import { cannotEnforce, classifyHttpStatus, type FailureKind } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { isRecord } from '../../base/json.ts';
import { copyConversation, findChatFile, listConversations } from './chats.ts';
import { buildScreeningPolicy, findSystemPolicy } from './policy.ts';

/**
 * Iris's names for the tools of which Gemini CLI sends only a description. No path needs checking, because Gemini CLI
 * itself keeps its searches within the project.
 */
const DESCRIPTION_ONLY_TOOLS = new Map([
  ['glob', 'Glob'],
  ['list_directory', 'Glob'],
  ['grep_search', 'Grep'],
  ['read_many_files', 'Grep'],
  ['web_fetch', 'WebFetch'],
  ['google_web_search', 'WebSearch'],
  ['write_todos', 'TodoWrite'],
  ['update_topic', 'TodoWrite'],
]);

/** The text of a shell call starts with its directory in this form. */
const CWD_PREFIX = /^\[(?:current working directory|in) ([^\]]+)\]/;

/** Gemini CLI sends no arguments. A call's id starts with its tool's name, and a shell call's title is its command. */
function toToolCalls(call: AcpCall, projectRoot: string): ToolCall[] | undefined {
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
  const tool = DESCRIPTION_ONLY_TOOLS.get(name);
  return tool ? [toolCall(tool, { description })] : undefined;
}

async function checkMachine(setup: AgentSetup, program: LocatedProgram): Promise<void> {
  if (!isScreened(setup)) return;
  const file = await program.readFiles((reader) => findSystemPolicy(program, reader));
  if (file) throw cannotEnforce(program, "this team's policy", `${file} overrides Iris's policy. Use another agent.`);
}

/** The arguments that make Gemini CLI ask about every call. */
async function screeningArgs({ setup, credentials, program }: StartOptions): Promise<string[]> {
  const policy = await program.readFiles((reader) => buildScreeningPolicy(setup, program, reader));
  const policyFile = await credentials.writePrivateFile('policy.toml', policy);
  // Gemini CLI never asks about an MCP server that the user trusts, so all other servers are left out.
  const allowedServers = ['iris', ...(setup.onlyServers ?? [])];
  return ['--admin-policy', policyFile, '--allowed-mcp-server-names', allowedServers.join(',')];
}

async function prepareLaunch(start: StartOptions): Promise<Launch> {
  const { setup } = start;
  // In an untrusted folder, Gemini CLI drops all MCP servers, including the hub.
  const args = ['--skip-trust', '--approval-mode', 'default'];
  if (isScreened(setup)) args.push(...(await screeningArgs(start)));
  if (setup.model) args.push('--model', setup.model);
  return { args, hasModel: true, toToolCalls: (call) => toToolCalls(call, setup.command.cwd) };
}

function parseRetry(thought: string): FailureKind | undefined {
  if (!/^\W*Retry \d+\/\d+/.test(thought)) return undefined;
  const status = /"code":\s*(\d+)/.exec(thought)?.[1];
  return classifyHttpStatus(Number(status));
}

const dialect: Dialect = {
  checkMachine,
  // Otherwise Gemini CLI starts a second Node process, only to give it more memory.
  environment: () => ({ GEMINI_CLI_NO_RELAUNCH: 'true' }),
  prepareLaunch,
  hidesFailedReplies: true,
  parseRetry,
  listConversations: (program, limit) => program.readFiles((reader) => listConversations(program, reader, limit)),
  copyConversation,
  async forkArgs(id, program) {
    const file = await program.readFiles((reader) => findChatFile(program, reader, id));
    return file ? ['--session-file', file] : undefined;
  },
};

export const geminiDriver: Driver = createAcpDriver(dialect);
