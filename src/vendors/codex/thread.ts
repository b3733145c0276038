// Starts, resumes or copies a thread (Codex's term for a conversation) under the team's policy. Codex does not store
// these settings with the thread, so they are sent every time.
import { dirname, join } from 'node:path';
import type { Conversation } from '../../agents/agent.ts';
import {
  type AgentSetup,
  ConversationMismatch,
  isScreened,
  type OpenedConversation,
  type StartOptions,
} from '../../agents/agent.ts';
import { agentFailure, cannotEnforce } from '../../agents/failures.ts';
import { type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { messageOf } from '../../base/errors.ts';
import { HUB_SERVER } from './calls.ts';
import type { Account, Settings } from './protocol.ts';
import type { AppServer } from './server.ts';

const READ_ONLY_PROFILE = 'iris_read_only';
const MAX_RULES_FILE_BYTES = 2 ** 24;
const HUB_TOOL_TIMEOUT_SECONDS = 7 * 86_400;

/** Features that start turns on their own, or never give up on a dead connection. */
const ALWAYS_DISABLED_FEATURES = { goals: false, multi_agent: false, unbounded_connection_retries: false };
/** Tools that Codex uses without asking, so that Iris could not screen them. */
const DISABLED_WHEN_SCREENED = { apps: false, plugins: false, image_generation: false };
const SHELL_DISABLED = { shell_tool: false, unified_exec: false };

/** Codex gives these failures the same error code as others, so only the message identifies them. */
const THREAD_NOT_FOUND = /no rollout found|invalid (thread|session) id|thread not found/i;
const THREAD_IN_USE = /active writer/;

/** The folders of the config layers that are in effect. */
function configFolders({ layers }: Settings): string[] {
  return (layers ?? []).flatMap(({ name: { file, dotCodexFolder }, disabledReason }) => {
    if (disabledReason) return [];
    return dotCodexFolder ?? (file ? dirname(file) : []);
  });
}

/** A `prefix_rule` allows its command unless its decision is `prompt` or `forbidden`. */
function hasAllowRule(rulesText: string): boolean {
  const withoutComments = rulesText.replace(/^\s*#.*/gm, '');
  const rules = withoutComments.split(/\bprefix_rule\s*\(/).slice(1);
  return rules.some((rule) => !/decision\s*=\s*["'](prompt|forbidden)/.test(rule));
}

/** Codex runs a command that a `.rules` file allows without asking, and no setting turns those files off. */
function findFileWithAllowRules(settings: Settings, reader: FileReader): string | undefined {
  return configFolders(settings)
    .map((folder) => join(folder, 'rules'))
    .flatMap((folder) => reader.list(folder).map((name) => join(folder, name)))
    .filter((file) => file.endsWith('.rules'))
    .find((file) => hasAllowRule(readTextOrEmpty(reader, file, MAX_RULES_FILE_BYTES)));
}

/** Makes Codex ask before every tool of the user's MCP servers, and disables the servers that the team may not use. */
function screenedServers({ onlyServers }: AgentSetup, { config }: Settings): Record<string, object> {
  const overrides = Object.entries(config.mcp_servers ?? {}).map(([name, { tools = {} }]) => {
    if (onlyServers && !onlyServers.includes(name)) return [name, { enabled: false }];
    const toolOverrides = Object.keys(tools).map((tool) => [tool, { approval_mode: 'prompt' }]);
    return [name, { default_tools_approval_mode: 'prompt', tools: Object.fromEntries(toolOverrides) }];
  });
  return Object.fromEntries(overrides);
}

function mcpServerOverrides({ setup, credentials: { hub } }: StartOptions, settings: Settings): object {
  const servers = isScreened(setup) ? screenedServers(setup, settings) : {};
  // With the user's own `iris mcp` entry as well, the agent would have each of Iris's tools twice.
  if (settings.config.mcp_servers?.iris) servers.iris = { enabled: false };
  if (hub) {
    servers[HUB_SERVER] = {
      url: hub.url,
      http_headers: hub.headers,
      required: true,
      default_tools_approval_mode: 'approve',
      tool_timeout_sec: HUB_TOOL_TIMEOUT_SECONDS,
    };
  }
  return servers;
}

function configOverrides(start: StartOptions, settings: Settings): object {
  const { setup } = start;
  const isRestricted = (tool: string): boolean =>
    setup.restrictions.some((rule) => rule.startsWith(tool) || rule.startsWith('*'));

  const features: Record<string, boolean> = { ...ALWAYS_DISABLED_FEATURES };
  if (isScreened(setup)) Object.assign(features, DISABLED_WHEN_SCREENED);
  if (setup.onlyServers) Object.assign(features, SHELL_DISABLED);
  if (isRestricted('Read')) features.view_image = false;

  const config: Record<string, unknown> = {
    mcp_servers: mcpServerOverrides(start, settings),
    features,
    // Its default model is offered subagents whatever the `multi_agent` feature says. They would outlive the job.
    agents: { enabled: false },
  };
  if (isRestricted('WebSearch')) config.web_search = 'disabled';
  // A login shell reads /etc/profile, which on Debian replaces the PATH and on macOS reorders it.
  if (setup.command.hasProjectPath) config.allow_login_shell = false;
  return config;
}

/**
 * Under the approval policy `untrusted`, Codex asks about every command and edit, and an approved one still runs in the
 * sandbox. So a team that may write gets no sandbox. The alternative, `workspace-write`, would also mark the project as
 * trusted in the user's config.
 */
async function policyParams(start: StartOptions, settings: Settings): Promise<object> {
  const { setup, credentials } = start;
  const config = configOverrides(start, settings);
  const common = { cwd: setup.command.cwd, approvalPolicy: 'untrusted', approvalsReviewer: 'user' };
  if (!setup.readOnly) return { ...common, sandbox: 'danger-full-access', config };

  // A command that the user's rules allow runs outside the sandbox, unless the sandbox denies reading some file. This
  // empty file exists only to be denied.
  const deniedFile = await credentials.writePrivateFile('unreadable', '');
  const filesystem = { ':root': 'read', [deniedFile]: 'deny' };
  return {
    ...common,
    permissions: READ_ONLY_PROFILE,
    config: { ...config, permissions: { [READ_ONLY_PROFILE]: { filesystem } } },
  };
}

/** Throws when the user's own Codex rules, in `file`, would let a command bypass the team's restrictions. */
function checkUserRules({ setup, program }: StartOptions, file: string | undefined): void {
  // With `onlyServers` the agent has no shell.
  if (!file || setup.restrictions.length === 0 || setup.onlyServers) return;
  const hint = `It runs what ${file} allows without asking. Move those rules to the team's autoApprove, or use another agent.`;
  throw cannotEnforce(program, "this team's rules", hint);
}

/** Undefined leaves the choice to Codex. */
async function chooseModel(server: AppServer, start: StartOptions, settings: Settings): Promise<string | undefined> {
  const configured = start.setup.model ?? settings.config.model ?? undefined;
  if (configured !== undefined || !start.conversation.hadNamedModel) return configured;
  // A resumed thread would keep the model of its last turn, which may have been meant for that job only.
  const { data } = await server.request<{ data: { model: string; isDefault: boolean }[] }>('model/list');
  return data.find(({ isDefault }) => isDefault)?.model;
}

async function requestThread(server: AppServer, method: string, params: object): Promise<OpenedConversation> {
  const { thread } = await server.request<{ thread: { id: string } }>(method, params);
  return { id: thread.id };
}

/** A thread that another process is writing to cannot be resumed, so it is copied instead. */
async function openExistingThread(
  server: AppServer,
  method: 'thread/resume' | 'thread/fork',
  threadId: string,
  params: object,
): Promise<OpenedConversation> {
  try {
    return await requestThread(server, method, { ...params, threadId, excludeTurns: true });
  } catch (error) {
    if (THREAD_NOT_FOUND.test(messageOf(error))) throw new ConversationMismatch(false);
    if (method === 'thread/resume' && THREAD_IN_USE.test(messageOf(error))) {
      return openExistingThread(server, 'thread/fork', threadId, params);
    }
    throw error;
  }
}

function requestConversation(
  server: AppServer,
  { resume, id, forkOf }: Conversation,
  params: object,
): Promise<OpenedConversation> {
  if (resume) return openExistingThread(server, 'thread/resume', id, params);
  if (forkOf) return openExistingThread(server, 'thread/fork', forkOf, params);
  return requestThread(server, 'thread/start', params);
}

/** The user's and the project's MCP servers that the thread starts. */
function enabledServers({ onlyServers }: AgentSetup, { config }: Settings): string[] {
  return Object.entries(config.mcp_servers ?? {})
    .filter(([name, { enabled }]) => enabled !== false && name !== 'iris' && (onlyServers?.includes(name) ?? true))
    .map(([name]) => name);
}

export interface OpenedThread extends OpenedConversation {
  mcpServers: string[];
}

export async function openThread(server: AppServer, start: StartOptions): Promise<OpenedThread> {
  const { setup, conversation } = start;
  await server.initialize();
  const [settings, { account, requiresOpenaiAuth }] = await Promise.all([
    server.request<Settings>('config/read', { cwd: setup.command.cwd, includeLayers: true }),
    server.request<Account>('account/read'),
  ]);
  if (requiresOpenaiAuth && !account) throw agentFailure(start.program, 'auth', 'it has no saved login.');
  const rulesFile = await start.program.readFiles((reader) => findFileWithAllowRules(settings, reader));
  checkUserRules(start, rulesFile);

  const params = {
    ...(await policyParams(start, settings)),
    model: await chooseModel(server, start, settings),
    developerInstructions: [settings.config.developer_instructions, setup.systemPrompt].filter(Boolean).join('\n\n'),
  };
  const { id } = await requestConversation(server, conversation, params);
  return { id, mayActUnasked: rulesFile !== undefined, mcpServers: enabledServers(setup, settings) };
}
