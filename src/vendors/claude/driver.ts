// The driver for Claude Code: builds the command line that runs it as a team's agent.

import { type AgentSetup, type Conversation, type Driver, isScreened } from '../../agents/agent.ts';
import { cannotEnforce } from '../../agents/failures.ts';
import { SERVER_WAIT_MS } from '../../agents/mcp-servers.ts';
import type { Command } from '../../hosts/host.ts';
import { ClaudeAgent } from './agent.ts';
import { inspect } from './inspect.ts';
import { toClaudeMode } from './protocol.ts';
import { listStartupFiles } from './startup-files.ts';
import { listConversations } from './transcripts.ts';

const ALWAYS_DISALLOWED_TOOLS = [
  // These reach other sessions, or start a turn on their own.
  ...['SendMessage', 'ListAgents', 'ScheduleWakeup', 'Monitor', 'Workflow'],
  // Work in another worktree would escape the team's rules and `changedFiles`.
  ...['EnterWorktree', 'ExitWorktree'],
];

/**
 * Bare mode skips hooks, and so Iris's screening. A settings file can turn that mode on, so this variable is also
 * passed in `--settings`, which overrides those files.
 */
const BARE_MODE_OFF = { CLAUDE_CODE_SIMPLE: '0' };

const DEFAULT_ENV = {
  CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
  CLAUDE_CODE_DISABLE_CRON: '1',
  // Otherwise a `cd` outlasts its command and its job, and the team's rules would be checked against the wrong folder.
  CLAUDE_BASH_MAINTAIN_PROJECT_WORKING_DIR: '1',
  CLAUDE_CODE_MCP_STARTUP_WAIT_MS: String(SERVER_WAIT_MS),
};

const PROTOCOL_ARGS = [
  '-p',
  '--input-format',
  'stream-json',
  '--output-format',
  'stream-json',
  '--verbose',
  '--include-partial-messages',
  '--permission-prompt-tool',
  'stdio',
];

function conversationArgs({ id, resume, forkOf }: Conversation): string[] {
  if (resume) return ['--resume', id];
  if (forkOf) return ['--resume', forkOf, '--fork-session', '--session-id', id];
  return ['--session-id', id];
}

/** `mcpConfig` is the file that names the hub as an MCP server. Without one, Iris's tools are disallowed. */
function toolArgs({ allowedTools, disallowedTools, onlyServers }: AgentSetup, mcpConfig: string | undefined): string[] {
  const args: string[] = [];
  const disallowed = [...ALWAYS_DISALLOWED_TOOLS, ...disallowedTools];
  if (mcpConfig) {
    args.push('--mcp-config', mcpConfig);
  } else {
    disallowed.push('mcp__iris');
  }
  args.push('--disallowedTools', disallowed.join(','));
  args.push('--allowedTools', ['mcp__iris', ...allowedTools].join(','));
  if (onlyServers) args.push('--tools', '');
  if (onlyServers?.length === 0) args.push('--strict-mcp-config');
  return args;
}

function buildCommand(setup: AgentSetup, conversation: Conversation, mcpConfig: string | undefined): Command {
  const { command, model, permissionMode } = setup;
  const enforcedEnv = isScreened(setup) ? BARE_MODE_OFF : {};
  const args = [...command.args, ...PROTOCOL_ARGS];
  // The mode is always passed, because a resume does not restore it, and the user's default may be more permissive.
  args.push('--permission-mode', toClaudeMode(permissionMode));
  args.push(...conversationArgs(conversation));
  // The commands in a skill skip the screening hook. This stops them even in a skill that Iris did not find to read.
  const skillSettings = setup.readOnly ? { disableSkillShellExecution: true } : {};
  args.push('--settings', JSON.stringify({ crossSessionInbound: 'refuse', env: enforcedEnv, ...skillSettings }));
  args.push(...toolArgs(setup, mcpConfig));
  // The model is set by a flag, because the `set_model` request spends a model call to check an unknown name.
  if (model) args.push('--model', model);
  return { ...command, args, env: { ...DEFAULT_ENV, ...command.env, ...enforcedEnv } };
}

export const claudeDriver: Driver = {
  losesCostTotalOnKill: true,
  check(setup, program) {
    if (isScreened(setup) && setup.command.args.includes('--bare')) {
      throw cannotEnforce(program, "this team's policy", "Remove --bare from the agent's command.");
    }
  },
  async prepare(start) {
    const mcpConfig = await start.credentials.hub?.mcpConfig();
    return {
      command: buildCommand(start.setup, start.conversation, mcpConfig),
      connect: (child) => new ClaudeAgent(child, start),
    };
  },
  listStartupFiles,
  listConversations: (program, limit) => program.readFiles((reader) => listConversations(program, reader, limit)),
  forkArgs: async (id) => ['--resume', id, '--fork-session'],
  inspect,
};
