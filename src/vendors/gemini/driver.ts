import { textsOf } from '../../agents/acp/calls.ts';
import type { Dialect, SeenCall } from '../../agents/acp/dialect.ts';
import { createAcpDriver } from '../../agents/acp/driver.ts';
import type { Driver } from '../../agents/agent.ts';
import { type AgentSetup, isScreened, type StartOptions, type ToolCall } from '../../agents/agent.ts';
import { shellCall, toolCall } from '../../agents/calls.ts';
import { cannotEnforce, kindOfStatus } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { isRecord } from '../../base/json.ts';
import { conversations, copy, fileOf } from './chats.ts';
import { screeningPolicy, systemPolicy } from './policy.ts';

/** Of these it gives only a description. It keeps its searches within the project by itself. */
const DESCRIBED = new Map([
  ['glob', 'Glob'],
  ['list_directory', 'Glob'],
  ['grep_search', 'Grep'],
  ['read_many_files', 'Grep'],
  ['web_fetch', 'WebFetch'],
  ['google_web_search', 'WebSearch'],
  ['write_todos', 'TodoWrite'],
  ['update_topic', 'TodoWrite'],
]);

/** It sends no arguments. The tool's name is the start of the call's id. */
function callsOf(call: SeenCall, project: string): ToolCall[] | undefined {
  const name = call.toolCallId.split('__')[0] ?? '';
  const description = call.title ?? '';
  const own = call._meta?.['gemini-cli'];
  if (isRecord(own) && isRecord(own.mcp)) {
    return [toolCall(`mcp__${own.mcp.server_name}__${own.mcp.tool_name}`, { description })];
  }
  const folder = /^\[(?:current working directory|in) ([^\]]+)\]/.exec(textsOf(call)[0] ?? '')?.[1];
  if (name === 'run_shell_command') return [shellCall(description, folder, project)];
  const tool = DESCRIBED.get(name);
  return tool ? [toolCall(tool, { description })] : undefined;
}

async function check(setup: AgentSetup, launcher: LocatedProgram): Promise<void> {
  const file = isScreened(setup) && (await launcher.readFiles((view) => systemPolicy(launcher, view)));
  if (file) {
    throw cannotEnforce(launcher, "this team's policy", `${file} takes the place of Iris's own. Use another agent.`);
  }
}

async function screening({ setup, credentials, launcher }: StartOptions): Promise<string[]> {
  const policy = await launcher.readFiles((view) => screeningPolicy(setup, launcher, view));
  // A server that the user trusts is never asked about, so the others are left out.
  return [
    '--admin-policy',
    await credentials.writePrivateFile('policy.toml', policy),
    '--allowed-mcp-server-names',
    ['iris', ...(setup.onlyServers ?? [])].join(),
  ];
}

const dialect: Dialect = {
  checkMachine: check,
  // Else it starts a second Node, only to give that more memory.
  environment: () => ({ GEMINI_CLI_NO_RELAUNCH: 'true' }),
  async launch(start) {
    const { setup } = start;
    const args = [
      // In a folder that is not trusted it drops the MCP servers, the hub among them.
      ...['--skip-trust', '--approval-mode', 'default'],
      ...(isScreened(setup) ? await screening(start) : []),
      ...(setup.model ? ['--model', setup.model] : []),
    ];
    return { args, hasModel: true, callsOf: (call) => callsOf(call, setup.command.cwd) };
  },
  retryIn: (thought) =>
    /^\W*Retry \d+\/\d+/.test(thought) ? kindOfStatus(Number(/"code":\s*(\d+)/.exec(thought)?.[1])) : undefined,
  conversations: (launcher, limit) => launcher.readFiles((view) => conversations(launcher, view, limit)),
  copy,
  async forkArgs(id, launcher) {
    const file = await launcher.readFiles((view) => fileOf(launcher, view, id));
    return file ? ['--session-file', file] : undefined;
  },
};

export const geminiDriver: Driver = createAcpDriver(dialect);
