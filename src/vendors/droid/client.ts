// How Iris's commands set up and launch Factory's droid for a person. `Client` explains each field.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { IrisError } from '../../base/errors.ts';
import { argsIf, type Client, option, TOOL_TIMEOUT_MS } from '../client.ts';
import { IRIS_SERVER } from '../server-entry.ts';

export const droidClient: Client = {
  format: 'json',
  section: 'mcpServers',
  files: (env) => [join(env.FACTORY_HOME_OVERRIDE || homedir(), '.factory', 'mcp.json')],
  variablesKey: 'env',
  toRawEntry: (entry) => ({ ...entry }),
  irisDefaults: { timeout: TOOL_TIMEOUT_MS, connectTimeout: 60_000 },

  runArgs({ oneShot, latest, resume, model, extraArgs }) {
    if (!oneShot) return [...argsIf(latest, '--resume', '--last'), ...option('resume', resume), ...extraArgs];
    if (!latest) return ['exec', ...option('session-id', resume), ...option('model', model), ...extraArgs];
    const hint = 'Name the conversation with -r, or leave out -p.';
    throw new IrisError('invalid_input', 'With -p, droid cannot continue the latest conversation.', hint);
  },
  attach({ request: { oneShot, model }, entry, writeSettings }) {
    const settings: Record<string, unknown> = {
      mcp: { mcpServers: { [IRIS_SERVER]: entry('FACTORY_RUNTIME_SETTINGS_PATH') } },
    };
    // By default, droid's first turn does not wait for its MCP servers.
    if (oneShot) settings.blockOnMcpLoad = true;
    // Only `droid exec` has a flag for the model.
    if (model && !oneShot) settings.sessionDefaultSettings = { model };
    return { env: { FACTORY_RUNTIME_SETTINGS_PATH: writeSettings(settings) } };
  },
  login: { slashCommand: '/login' },
  updateArgs: ['update'],
  updatesNpmInstall: false,
};
