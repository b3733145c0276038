// Begins, resumes or copies a thread, under the team's policy. Codex keeps none of that, so it is given every time.

import { dirname, join } from 'node:path';
import { ConversationMismatch, isScreened, type OpenedConversation, type StartOptions } from '../../agents/agent.ts';
import { agentFailure, cannotEnforce } from '../../agents/failures.ts';
import { type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { messageOf } from '../../base/errors.ts';
import { HUB_SERVER } from './calls.ts';
import type { Account, Settings } from './protocol.ts';
import type { AppServer } from './server.ts';

const PROFILE = 'iris_read_only';
const RULES_BYTES = 2 ** 24;
const HUB_CALL_SECONDS = 7 * 86_400;

/** These begin turns that nobody asked for, or never give up on a dead connection. */
const FEATURES_OFF = { goals: false, multi_agent: false, unbounded_connection_retries: false };

const NO_SHELL = { shell_tool: false, unified_exec: false };

/** A command that one of these allows is run with no question, and nothing switches them off. */
function fileWithAllowRules({ layers }: Settings, view: FileReader): string | undefined {
  const folders = (layers ?? []).flatMap(({ name: { file, dotCodexFolder }, disabledReason }) =>
    disabledReason ? [] : (dotCodexFolder ?? (file ? dirname(file) : [])),
  );
  const files = folders.flatMap((folder) =>
    view.list(join(folder, 'rules')).map((name) => join(folder, 'rules', name)),
  );
  const allows = (file: string): boolean =>
    readTextOrEmpty(view, file, RULES_BYTES)
      .replace(/^\s*#.*/gm, '')
      .split(/\bprefix_rule\s*\(/)
      .slice(1)
      .some((rule) => !/decision\s*=\s*["'](prompt|forbidden)/.test(rule));
  return files.filter((file) => file.endsWith('.rules')).find(allows);
}

function servers({ setup, credentials }: StartOptions, { config }: Settings): object {
  const prompting = Object.entries(isScreened(setup) ? (config.mcp_servers ?? {}) : {}).map(
    ([name, { tools = {} }]) => {
      const each = Object.keys(tools).map((tool) => [tool, { approval_mode: 'prompt' }]);
      if (setup.onlyServers?.includes(name) === false) return [name, { enabled: false }];
      return [name, { default_tools_approval_mode: 'prompt', tools: Object.fromEntries(each) }];
    },
  );
  return {
    ...Object.fromEntries(prompting),
    // Through the user's own `iris mcp` it would have each tool twice.
    ...(config.mcp_servers?.iris && { iris: { enabled: false } }),
    ...(credentials.hub && {
      [HUB_SERVER]: {
        url: credentials.hub.url,
        http_headers: credentials.hub.headers,
        required: true,
        default_tools_approval_mode: 'approve',
        tool_timeout_sec: HUB_CALL_SECONDS,
      },
    }),
  };
}

/**
 * Under `untrusted` Codex asks about every command and edit, and what is allowed stays in its sandbox. So a team that may
 * write has none: `workspace-write` would also mark the project as trusted in the user's config.
 */
async function terms(start: StartOptions, settings: Settings): Promise<object> {
  const { setup, credentials } = start;
  const restricts = (tool: string): boolean =>
    setup.restrictions.some((rule) => rule.startsWith(tool) || rule[0] === '*');
  // Tools that Codex uses with no question.
  const unscreened = isScreened(setup) && { apps: false, plugins: false, image_generation: false };
  const config = {
    mcp_servers: servers(start, settings),
    features: {
      ...FEATURES_OFF,
      ...unscreened,
      ...(setup.onlyServers && NO_SHELL),
      ...(restricts('Read') && { view_image: false }),
    },
    ...(restricts('WebSearch') && { web_search: 'disabled' }),
  };
  const common = { cwd: setup.command.cwd, approvalPolicy: 'untrusted', approvalsReviewer: 'user' };
  if (!setup.readOnly) return { ...common, sandbox: 'danger-full-access', config };
  // A command that the user's rules allow leaves the sandbox, unless the sandbox denies reading something.
  const filesystem = { ':root': 'read', [await credentials.writePrivateFile('unreadable', '')]: 'deny' };
  return { ...common, permissions: PROFILE, config: { ...config, permissions: { [PROFILE]: { filesystem } } } };
}

async function defaultModel(server: AppServer): Promise<string | undefined> {
  const { data } = await server.request<{ data: { model: string; isDefault: boolean }[] }>('model/list');
  return data.find(({ isDefault }) => isDefault)?.model;
}

export async function openThread(server: AppServer, start: StartOptions): Promise<OpenedConversation> {
  const { setup, conversation, launcher } = start;
  await server.greet();
  const [settings, { account, requiresOpenaiAuth }] = await Promise.all([
    server.request<Settings>('config/read', { cwd: setup.command.cwd, includeLayers: true }),
    server.request<Account>('account/read'),
  ]);
  if (requiresOpenaiAuth && !account) throw agentFailure(launcher, 'auth', 'it has no login.');
  const allowing =
    setup.restrictions.length > 0 &&
    !setup.onlyServers &&
    (await launcher.readFiles((view) => fileWithAllowRules(settings, view)));
  if (allowing) {
    const remedy = `It runs what ${allowing} allows with no question. Move those rules to the team's autoApprove, or use another agent.`;
    throw cannotEnforce(launcher, "this team's rules", remedy);
  }

  const params = {
    ...(await terms(start, settings)),
    // A resume takes up the model of the last turn, which may have been meant for that job only.
    model:
      setup.model ?? settings.config.model ?? (conversation.hadNamedModel ? await defaultModel(server) : undefined),
    developerInstructions: [settings.config.developer_instructions, setup.systemPrompt].filter(Boolean).join('\n\n'),
  };
  const open = async (method: string, threadId?: string): Promise<OpenedConversation> => {
    const earlier = threadId && { threadId, excludeTurns: true };
    try {
      return {
        id: (await server.request<{ thread: OpenedConversation }>(method, { ...params, ...earlier })).thread.id,
      };
    } catch (error) {
      // All of these have one code.
      if (earlier && /no rollout found|invalid (thread|session) id|thread not found/i.test(messageOf(error))) {
        throw new ConversationMismatch(false);
      }
      if (method === 'thread/resume' && /active writer/.test(messageOf(error))) return open('thread/fork', threadId);
      throw error;
    }
  };
  if (conversation.resume) return open('thread/resume', conversation.id);
  return conversation.forkOf ? open('thread/fork', conversation.forkOf) : open('thread/start');
}
