// How Iris's commands set up and launch Codex for a person. `Client` explains each field.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { inlineToml } from '../../base/inline-toml.ts';
import { argsIf, type Client, option, TOOL_TIMEOUT_MS } from '../client.ts';
import { IRIS_SERVER, urlOf } from '../server-entry.ts';

export const codexClient: Client = {
  format: 'toml',
  section: 'mcp_servers',
  files: (env) => [join(env.CODEX_HOME || join(homedir(), '.codex'), 'config.toml')],
  variablesKey: 'env',
  toRawEntry(entry) {
    if (entry.type === 'http') return { url: entry.url, http_headers: entry.headers };
    return { command: entry.command, args: entry.args, env: entry.env };
  },
  irisDefaults: {
    startup_timeout_sec: 60,
    tool_timeout_sec: TOOL_TIMEOUT_MS / 1000,
    // `codex exec` has nobody to ask, and no flag that allows one tool.
    tools: { send_message: { approval_mode: 'approve' } },
  },
  forwardVariables(names, _entry, old) {
    const forwarded = Array.isArray(old.env_vars) ? old.env_vars : [];
    return {
      // Without `required`, Codex's first turn does not wait for a hub that is still starting.
      required: old.required ?? true,
      env_vars: [...new Set([...forwarded, ...names])],
    };
  },
  providerKeyVariables: /(?<=\benv_key\s*=\s*["'])\w+/g,

  runArgs: ({ oneShot, latest, resume, model, extraArgs }) => [
    // The user's options come before `resume`, because `exec resume` accepts fewer options than `exec`.
    ...argsIf(oneShot, 'exec', '--skip-git-repo-check', ...extraArgs),
    ...argsIf(latest || resume, 'resume', resume ?? '--last'),
    ...option('model', model),
    ...(oneShot ? ['-'] : extraArgs),
  ],
  attach({ registered, entry }) {
    // Codex merges an override into the user's entry, and rejects an entry that has both a command and a URL.
    if (registered && urlOf(registered)) return {};
    return { args: ['-c', `mcp_servers.${IRIS_SERVER}=${inlineToml(entry())}`] };
  },
  login: { args: ['login'] },
  updateArgs: ['update'],
  updatesNpmInstall: true,
};
