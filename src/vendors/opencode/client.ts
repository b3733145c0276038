// How Iris's commands set up and launch opencode for a person. `Client` explains each field.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type ParseError, parse } from 'jsonc-parser';
import { IrisError } from '../../base/errors.ts';
import { isRecord } from '../../base/json.ts';
import { argsIf, type Client, option, TOOL_TIMEOUT_MS } from '../client.ts';
import { IRIS_SERVER } from '../server-entry.ts';

/** The settings that the user gives in OPENCODE_CONFIG_CONTENT, which opencode lays over those in its files. */
function inlineConfig(env: NodeJS.ProcessEnv): Record<string, unknown> {
  const errors: ParseError[] = [];
  const options = { allowTrailingComma: true, allowEmptyContent: true };
  const config: unknown = parse(env.OPENCODE_CONFIG_CONTENT ?? '', errors, options) ?? {};
  if (errors.length === 0 && isRecord(config)) return config;
  throw new IrisError('config_invalid', 'OPENCODE_CONFIG_CONTENT does not hold a JSON object.', 'Fix or unset it.');
}

export const opencodeClient: Client = {
  format: 'json',
  section: 'mcp',
  files(env) {
    const folder = join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'opencode');
    return ['opencode.jsonc', 'opencode.json', 'config.json'].map((name) => join(folder, name));
  },
  newFile: 'opencode.json',
  variablesKey: 'environment',
  toRawEntry(entry) {
    if (entry.type === 'http') return { type: 'remote', url: entry.url, headers: entry.headers };
    return { type: 'local', command: [entry.command, ...entry.args], environment: entry.env };
  },
  irisDefaults: { timeout: TOOL_TIMEOUT_MS },
  providerKeyVariables: /(?<=\{env:)\w+/g,

  runArgs: ({ oneShot, latest, resume, model, extraArgs }) => [
    ...argsIf(oneShot, 'run'),
    ...argsIf(latest, '--continue'),
    ...option('session', resume),
    ...option('model', model),
    ...extraArgs,
  ],
  attach({ env, entry }) {
    const config = inlineConfig(env);
    const mcp = { ...Object(config.mcp), [IRIS_SERVER]: entry('OPENCODE_CONFIG_CONTENT') };
    return { env: { OPENCODE_CONFIG_CONTENT: JSON.stringify({ ...config, mcp }) } };
  },
  login: { args: ['auth', 'login'] },
  updateArgs: ['upgrade'],
  updatesNpmInstall: true,
};
