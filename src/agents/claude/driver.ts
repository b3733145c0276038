import type { Command } from '../../hosts/host.ts';
import type { Conversation, Driver, Setup } from '../agent.ts';
import { ClaudeAgent } from './agent.ts';
import { inspect } from './inspect.ts';
import { latestConversation } from './transcripts.ts';

/** Tools that reach other sessions, or that start a turn which nobody asked for. */
const UNASKED_TOOLS = ['SendMessage', 'ListAgents', 'ScheduleWakeup', 'Monitor', 'Workflow'];

const SETTINGS = JSON.stringify({
  crossSessionInbound: 'refuse',
  // Else it would load the user's own `iris mcp`, and act as the user.
  deniedMcpServers: [{ serverName: 'iris' }],
});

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

function command(setup: Setup, conversation: Conversation): Command {
  const { model, permissionMode, allowedTools, disallowedTools } = setup;
  const args = [
    ...setup.command.args,
    ...['-p', '--input-format', 'stream-json', '--output-format', 'stream-json', '--verbose'],
    '--include-partial-messages',
    ...['--permission-prompt-tool', 'stdio'],
    // Always given: a resume does not restore it, and the user's settings may have a wider default.
    ...['--permission-mode', permissionMode === 'bypass' ? 'bypassPermissions' : permissionMode],
    ...conversationArgs(conversation),
    ...['--settings', SETTINGS],
    ...['--disallowedTools', [...UNASKED_TOOLS, ...disallowedTools].join(',')],
    ...(allowedTools.length > 0 ? ['--allowedTools', allowedTools.join(',')] : []),
    // A flag, since the `set_model` request spends a model call to check a name that it does not know.
    ...(model ? ['--model', model] : []),
  ];
  return { ...setup.command, args, env: { ...ENVIRONMENT, ...setup.command.env } };
}

export const claudeDriver: Driver = {
  command,
  connect: (child, setup, conversation) => new ClaudeAgent(child, setup, conversation),
  latestConversation,
  inspect,
};
