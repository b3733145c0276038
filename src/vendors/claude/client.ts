// How Iris's commands set up and launch Claude Code for a person. `Client` explains each field.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { argsIf, type Client, EVERYDAY_TOOLS, option } from '../client.ts';
import { IRIS_SERVER } from '../server-entry.ts';

const EVERYDAY_RULES = EVERYDAY_TOOLS.map((tool) => `mcp__iris__${tool}`);

export const claudeClient: Client = {
  format: 'json',
  section: 'mcpServers',
  files: (env) => [join(env.CLAUDE_CONFIG_DIR || homedir(), '.claude.json')],
  variablesKey: 'env',
  toRawEntry: (entry) => ({ ...entry }),
  allowList: {
    format: 'json',
    file: (env) => join(env.CLAUDE_CONFIG_DIR || join(homedir(), '.claude'), 'settings.json'),
    section: 'permissions',
    key: 'allow',
    rules: EVERYDAY_RULES,
  },

  runArgs: ({ oneShot, latest, resume, model, extraArgs }) => [
    ...argsIf(oneShot, '-p', `--allowedTools=${EVERYDAY_RULES.join()}`),
    ...argsIf(latest, '--continue'),
    ...option('resume', resume),
    ...option('model', model),
    ...extraArgs,
  ],
  attach({ entry, writeSettings }) {
    const file = writeSettings({ mcpServers: { [IRIS_SERVER]: entry() } });
    return { args: [`--mcp-config=${file}`] };
  },
  login: { args: ['auth', 'login'] },
  updateArgs: ['update'],
  updatesNpmInstall: true,
};
