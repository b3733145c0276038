// The driver for opencode: the ACP driver, with a dialect that loads Iris's plugin (opencode-plugin.ts). The plugin
// defines a mode named `iris`, in which opencode asks Iris about its calls.

import { readFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { SessionConfigOption } from '@agentclientprotocol/sdk';
import { parse } from 'jsonc-parser';
import type { Dialect, Launch, Requester } from '../../agents/acp/dialect.ts';
import { createAcpDriver } from '../../agents/acp/driver.ts';
import { type Driver, type Inspection, isScreened, type StartOptions } from '../../agents/agent.ts';
import { cannotEnforce } from '../../agents/failures.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { isRecord, parseRecord } from '../../base/json.ts';
import { newToken } from '../../base/token.ts';
import { toToolCalls } from './calls.ts';
import {
  CHOOSE_MODEL_HINT,
  describeUnchosenModel,
  findChosenModel,
  inspectModel,
  readModelState,
  stateFolderOf,
} from './model.ts';
import { listStartupFiles } from './startup-files.ts';

/** The plugin is next to this file and has the same extension: `.ts` in the source, and `.js` in the bundle. */
const PLUGIN_URL = new URL(import.meta.url.replace(/[^/]+(\.\w+)$/, 'opencode-plugin$1'));
const PLUGIN_MODE = 'iris';

/** opencode gives up on a server for good after this. Its own 30 s would use up the default `sessionInitTimeout`. */
const SERVER_TIMEOUT_MS = 20_000;

const NPM_OFFLINE = { npm_config_offline: 'true' };

/** What the plugin reports about the user's config. */
interface PluginReport {
  mcpServers: string[];
  defaultModel?: string;
  hasAllowRules: boolean;
}

/** The value of OPENCODE_CONFIG_CONTENT, which opencode applies over the user's config files for this process only. */
async function buildInlineConfig({ setup, credentials, program }: StartOptions): Promise<string> {
  // The plugin is copied, because opencode may be on another machine.
  const pluginSource = await readFile(PLUGIN_URL, 'utf8');
  const pluginFile = await credentials.writePrivateFile(basename(PLUGIN_URL.pathname), pluginSource);
  const instructionsFile = await credentials.writePrivateFile('instructions.md', setup.systemPrompt);

  const parsed: unknown = parse(program.variable('OPENCODE_CONFIG_CONTENT') ?? '{}');
  const userConfig = isRecord(parsed) ? parsed : {};
  const userList = (key: string): unknown[] => [userConfig[key] ?? []].flat();
  const userObject = (key: string): object => Object(userConfig[key]);
  return JSON.stringify({
    ...userConfig,
    plugin: [...userList('plugin'), pathToFileURL(pluginFile).href],
    instructions: [...userList('instructions'), instructionsFile],
    // Generating a conversation's title costs a model call.
    agent: { ...userObject('agent'), title: { disable: true } },
    // Otherwise a denied call ends the turn with no answer.
    experimental: { ...userObject('experimental'), continue_loop_on_deny: true },
  });
}

/**
 * Before opencode loads any plugin, it waits for an npm install of its own. That takes minutes with no network, and one
 * minute if an earlier run has left a lock. So npm is set offline, and a locked state folder is replaced by a private
 * one. The plugin restores the original values from IRIS_RESTORE, so that the agent's commands do not inherit these.
 */
async function fastStartEnv(
  { program, credentials }: StartOptions,
  modelState: string,
): Promise<Record<string, string>> {
  const env: Record<string, string> = { ...NPM_OFFLINE };
  const locks = await program.readFiles((reader) => reader.list(join(stateFolderOf(program, reader), 'locks')));
  if (locks.length > 0) {
    const modelFile = await credentials.writePrivateFile('opencode/model.json', modelState || '{}');
    env.XDG_STATE_HOME = dirname(dirname(modelFile));
  }
  const originalValues = Object.keys(env).map((name) => [name, program.variable(name) ?? '']);
  return { ...env, IRIS_RESTORE: JSON.stringify(Object.fromEntries(originalValues)) };
}

/** The plugin reports in the description of its mode, as JSON. Returns undefined if the plugin has not run. */
function readPluginReport(options: SessionConfigOption[]): PluginReport | undefined {
  const modes = options.flatMap((option) =>
    option.category === 'mode' && option.type === 'select' ? [...option.options] : [],
  );
  const pluginMode = modes.find((mode) => 'value' in mode && mode.value === PLUGIN_MODE);
  const description = pluginMode && 'description' in pluginMode ? pluginMode.description : undefined;
  const report = parseRecord(description || '');
  if (!Array.isArray(report?.servers)) return undefined;
  return {
    mcpServers: report.servers.map(String),
    defaultModel: typeof report.model === 'string' ? report.model : undefined,
    hasAllowRules: report.hasAllowRules === true,
  };
}

async function prepareLaunch(start: StartOptions): Promise<Launch> {
  const { setup, program } = start;
  const modelState = await program.readFiles((reader) => readModelState(program, reader));
  const env = {
    OPENCODE_CONFIG_CONTENT: await buildInlineConfig(start),
    OPENCODE_PURE: '0',
    IRIS_SCREENED: isScreened(setup) ? '1' : '',
    IRIS_SERVER_WAIT_MS: String(SERVER_TIMEOUT_MS),
    ...(await fastStartEnv(start, modelState)),
  };
  // Filled in from the plugin's report, when the conversation is opened.
  let mcpServers: string[] = [];
  return {
    env,
    hasSystemPrompt: true,
    chooseOptions(options) {
      const report = readPluginReport(options);
      if (!report) {
        const hint = "It did not load Iris's plugin. Remove --pure from its command, or update it.";
        throw cannotEnforce(program, "this team's policy", hint);
      }
      mcpServers = ['iris', ...report.mcpServers];
      const model = setup.model ?? report.defaultModel ?? findChosenModel(modelState, options);
      const warning = model ? undefined : `${describeUnchosenModel(options)} ${CHOOSE_MODEL_HINT}`;
      // The mode and the model are always set, because a resumed conversation keeps those of its last turn.
      return { mode: PLUGIN_MODE, model, warning, mayActUnasked: report.hasAllowRules };
    },
    toToolCalls: (call) => toToolCalls(call, setup.command.cwd, mcpServers),
  };
}

/** opencode starts a conversation without any login, and some of its models need none. So this checks for models. */
async function inspectLogin(program: LocatedProgram): Promise<Inspection> {
  const { stdout } = await program.run(['models']);
  // Each line is `<provider>/<model>`.
  const providers = [...new Set(stdout.match(/^[^\s/]+(?=\/)/gm) ?? [])];
  if (providers.length > 0) return { level: 'ok', message: `It has models from ${providers.join(', ')}.` };
  return { level: 'fail', message: 'It has no models.', hint: `Run \`iris auth ${program.entry.name} login\`.` };
}

async function inspect(program: LocatedProgram, peer: Requester): Promise<Inspection[]> {
  const login = await inspectLogin(program);
  return login.level === 'ok' ? [login, await inspectModel(program, peer)] : [login];
}

const dialect: Dialect = {
  // opencode serves its whole API on a loopback port, by default with no password.
  environment: () => ({ OPENCODE_SERVER_PASSWORD: newToken(), ...NPM_OFFLINE }),
  prepareLaunch,
  listStartupFiles,
  hasLateArguments: true,
  countsOnlyLastModelCall: true,
  forkArgs: async (id) => ['--session', id, '--fork'],
  inspect,
};

export const opencodeDriver: Driver = createAcpDriver(dialect);
