import { type AgentSetup, type Conversation, type Driver, isScreened } from '../../agents/agent.ts';
import { cannotEnforce } from '../../agents/failures.ts';
import type { Command } from '../../hosts/host.ts';
import { ClaudeAgent } from './agent.ts';
import { inspect } from './inspect.ts';
import { conversations } from './transcripts.ts';

/** Tools that reach other sessions, or that start a turn which nobody asked for. */
const UNASKED_TOOLS = ['SendMessage', 'ListAgents', 'ScheduleWakeup', 'Monitor', 'Workflow'];

/** Its bare mode skips hooks, and with them the screening. Settings can switch it on, and those of the flag outrank them. */
const NOT_BARE = { CLAUDE_CODE_SIMPLE: '0' };

const ENVIRONMENT = {
  CLAUDE_CODE_DISABLE_BACKGROUND_TASKS: '1',
  CLAUDE_CODE_DISABLE_CRON: '1',
  // Left alone, it retries a refused login for three minutes.
  CLAUDE_CODE_MAX_RETRIES: '3',
};

function conversationArgs({ id, resume, forkOf }: Conversation): string[] {
  if (resume) return ['--resume', id];
  return [...(forkOf ? ['--resume', forkOf, '--fork-session'] : []), '--session-id', id];
}

function command(setup: AgentSetup, conversation: Conversation, mcpConfig: string | undefined): Command {
  const { model, permissionMode, allowedTools, disallowedTools, onlyServers } = setup;
  const enforced = isScreened(setup) ? NOT_BARE : {};
  const args = [
    ...setup.command.args,
    ...['-p', '--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'],
    '--include-partial-messages',
    ...['--permission-prompt-tool', 'stdio'],
    // Always given: a resume does not restore it, and the user's settings may have a wider default.
    ...['--permission-mode', permissionMode === 'bypass' ? 'bypassPermissions' : permissionMode],
    ...conversationArgs(conversation),
    ...['--settings', JSON.stringify({ crossSessionInbound: 'refuse', env: enforced })],
    ...(mcpConfig ? ['--mcp-config', mcpConfig] : []),
    ...['--disallowedTools', [...UNASKED_TOOLS, ...disallowedTools, ...(mcpConfig ? [] : ['mcp__iris'])].join(',')],
    ...['--allowedTools', ['mcp__iris', ...allowedTools].join(',')],
    ...(onlyServers ? ['--tools', ''] : []),
    ...(onlyServers?.length === 0 ? ['--strict-mcp-config'] : []),
    // A flag, since the `set_model` request spends a model call to check a name that it does not know.
    ...(model ? ['--model', model] : []),
  ];
  return { ...setup.command, args, env: { ...ENVIRONMENT, ...setup.command.env, ...enforced } };
}

export const claudeDriver: Driver = {
  losesCostTotalOnKill: true,
  check(setup, launcher) {
    if (isScreened(setup) && setup.command.args.includes('--bare')) {
      throw cannotEnforce(launcher, "this team's policy with --bare", "Take --bare out of the agent's command.");
    }
  },
  prepare: async (start) => ({
    command: command(start.setup, start.conversation, await start.credentials.hub?.mcpConfig()),
    connect: (child) => new ClaudeAgent(child, start),
  }),
  conversations: (launcher, limit) => launcher.readFiles((view) => conversations(launcher, view, limit)),
  forkArgs: async (id) => ['--resume', id, '--fork-session'],
  inspect,
};
