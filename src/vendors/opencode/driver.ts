import { readFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { SessionConfigOption } from '@agentclientprotocol/sdk';
import { parse } from 'jsonc-parser';
import { inputOf } from '../../agents/acp/calls.ts';
import type { Dialect, Launch, SeenCall } from '../../agents/acp/dialect.ts';
import { createAcpDriver } from '../../agents/acp/driver.ts';
import type { Driver } from '../../agents/agent.ts';
import { type Inspection, isScreened, type StartOptions, type ToolCall } from '../../agents/agent.ts';
import { shellCall, toolCall } from '../../agents/calls.ts';
import { cannotEnforce } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { readTextOrEmpty } from '../../base/disk.ts';
import { isRecord, parseRecord } from '../../base/json.ts';
import { newToken } from '../../base/token.ts';

const PLUGIN = new URL(import.meta.url.replace(/[^/]+(\.\w+)$/, 'opencode-plugin$1'));

const OFFLINE = { npm_config_offline: 'true' };
const STATE_BYTES = 1024 * 1024;

function patchCalls(patch: string): ToolCall[] | undefined {
  const named = [...patch.matchAll(/\*\*\* (?:(?:Add|Update|Delete) File|Move to):(.+)/g)];
  return named.length > 0
    ? named.map(([, path = '']) => toolCall('Edit', { file_path: path.trim(), patch }))
    : undefined;
}

/** The first title of a call is its tool's name. That of an MCP tool is `<server>_<tool>`. */
function callsOf(call: SeenCall, project: string, servers: string[]): ToolCall[] | undefined {
  const name = call.firstTitle ?? '';
  const input = inputOf(call);
  const { filePath: file_path, command, patchText } = input;
  switch (name) {
    case 'bash':
      return typeof command === 'string'
        ? [shellCall(command.replace(/^true\n/, ''), input.workdir, project)]
        : undefined;
    case 'write':
      return [toolCall('Write', { file_path, content: input.content })];
    case 'edit':
      return [
        toolCall('Edit', {
          file_path,
          old_string: input.oldString,
          new_string: input.newString,
          replace_all: input.replaceAll,
        }),
      ];
    case 'apply_patch':
      return patchCalls(String(patchText));
    case 'read':
      return file_path ? [toolCall('Read', { file_path })] : undefined;
  }
  const same = {
    grep: 'Grep',
    glob: 'Glob',
    webfetch: 'WebFetch',
    websearch: 'WebSearch',
    todowrite: 'TodoWrite',
    skill: 'Skill',
  };
  const tool = Object.entries(same).find(([own]) => own === name)?.[1];
  if (tool) return [toolCall(tool, input)];
  const [server] = servers
    .filter((own) => name.startsWith(`${own.replace(/[^\w-]/g, '_')}_`))
    .sort((a, b) => b.length - a.length);
  return server ? [toolCall(`mcp__${server}__${name.slice(server.length + 1)}`, input)] : undefined;
}

/** Laid over the user's own config, for this process only. */
async function overlay({ setup, credentials, launcher }: StartOptions): Promise<string> {
  // A copy, since opencode may be on another machine.
  const plugin = await credentials.writePrivateFile(basename(PLUGIN.pathname), await readFile(PLUGIN, 'utf8'));
  const given: unknown = parse(launcher.variable('OPENCODE_CONFIG_CONTENT') ?? '{}');
  const own = isRecord(given) ? given : {};
  const listed = (key: string): unknown[] => [own[key] ?? []].flat();
  const keyed = (key: string): object => Object(own[key]);
  return JSON.stringify({
    ...own,
    plugin: [...listed('plugin'), pathToFileURL(plugin).href],
    instructions: [
      ...listed('instructions'),
      await credentials.writePrivateFile('instructions.md', setup.systemPrompt),
    ],
    // A title costs a model call.
    agent: { ...keyed('agent'), title: { disable: true } },
    // Else a denial ends the turn with no answer.
    experimental: { ...keyed('experimental'), continue_loop_on_deny: true },
  });
}

/**
 * Before it loads any plugin it waits for an npm install of its own: minutes with no network, and one minute for a lock
 * that an earlier run has left. The plugin undoes these settings, so that the agent's commands do not get them.
 */
async function withoutWaiting({ launcher, credentials }: StartOptions): Promise<Record<string, string>> {
  const lastModel = await launcher.readFiles((view) => {
    const state = join(launcher.variable('XDG_STATE_HOME') ?? join(view.home, '.local/state'), 'opencode');
    return (
      view.list(join(state, 'locks')).length > 0 &&
      (readTextOrEmpty(view, join(state, 'model.json'), STATE_BYTES) || '{}')
    );
  });
  const env: Record<string, string> = { ...OFFLINE };
  if (lastModel)
    env.XDG_STATE_HOME = dirname(dirname(await credentials.writePrivateFile('opencode/model.json', lastModel)));
  const before = Object.keys(env).map((name) => [name, launcher.variable(name) ?? '']);
  return { ...env, IRIS_RESTORE: JSON.stringify(Object.fromEntries(before)) };
}

async function launch(start: StartOptions): Promise<Launch> {
  const { setup, launcher } = start;
  let servers: string[] = [];
  const choose = (options: SessionConfigOption[]): { mode: string; model?: string } => {
    const modes = options.flatMap((option) =>
      option.category === 'mode' && option.type === 'select' ? [...option.options] : [],
    );
    const own = modes.find((mode) => 'value' in mode && mode.value === 'iris');
    const told = parseRecord((own && 'description' in own && own.description) || '');
    if (!Array.isArray(told?.servers)) {
      throw cannotEnforce(
        launcher,
        "this team's policy",
        "It did not load Iris's plugin. Take --pure out of its command, or update it.",
      );
    }
    servers = ['iris', ...told.servers.map(String)];
    // A resume takes up the mode and the model of the last turn.
    return { mode: 'iris', model: typeof told.model === 'string' ? told.model : undefined };
  };
  const env = {
    OPENCODE_CONFIG_CONTENT: await overlay(start),
    OPENCODE_PURE: '0',
    IRIS_SCREENED: isScreened(setup) ? '1' : '',
    ...(await withoutWaiting(start)),
  };
  return { env, hasSystemPrompt: true, choose, callsOf: (call) => callsOf(call, setup.command.cwd, servers) };
}

/** It has models that need no login, and begins a conversation with none. */
async function login(launcher: LocatedProgram): Promise<Inspection> {
  const models = (await launcher.run(['models'])).stdout.match(/^[^\s/]+(?=\/)/gm) ?? [];
  if (models.length > 0) return { level: 'ok', message: `It has models from ${[...new Set(models)].join(', ')}.` };
  return { level: 'fail', message: 'It has no models.', hint: `Run \`iris auth ${launcher.entry.name} login\`.` };
}

const dialect: Dialect = {
  // It serves its whole API on a port of loopback, by default to anyone.
  environment: () => ({ OPENCODE_SERVER_PASSWORD: newToken(), ...OFFLINE }),
  launch,
  asksEarly: true,
  countsLastCall: true,
  forkArgs: async (id) => ['--session', id, '--fork'],
  login,
};

export const opencodeDriver: Driver = createAcpDriver(dialect);
