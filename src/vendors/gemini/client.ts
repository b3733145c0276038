// How Iris's commands set up and launch Gemini CLI for a person. `Client` explains each field.
import { join } from 'node:path';
import { argsIf, type Client, EVERYDAY_TOOLS, option, TOOL_TIMEOUT_MS } from '../client.ts';
import { variablesOf } from '../server-entry.ts';
import { BLANKS_ARE_UNSET_VARIABLE } from '../vendor.ts';
import { attachWithTemporaryHome, userHome } from './temporary-home.ts';

/** Gemini CLI would take the end of `pa$word` for a variable, and drop it. */
function escapeDollars(values: Record<string, string> | undefined): Record<string, string> | undefined {
  if (!values) return undefined;
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, value.replace(/\$(?!\{)/g, '\\$')]));
}

export const geminiClient: Client = {
  format: 'json',
  section: 'mcpServers',
  files: (env) => [join(userHome(env), '.gemini', 'settings.json')],
  variablesKey: 'env',
  toRawEntry(entry) {
    if (entry.type === 'http') return { type: 'http', url: entry.url, headers: escapeDollars(entry.headers) };
    return { command: entry.command, args: entry.args, env: escapeDollars(entry.env) };
  },
  irisDefaults: { timeout: TOOL_TIMEOUT_MS },
  forwardVariables(names, entry) {
    // Gemini CLI withholds what looks like a secret, by name or by value. Variables with these endings get through
    // anyway, and forwarding one by name would mangle a `$` in its value.
    const withheld = names.filter((name) => !/_(HOME|DIR|CONTENT)$/.test(name));
    const references = Object.fromEntries(withheld.map((name) => [name, `\${${name}:-}`]));
    return { env: { ...references, [BLANKS_ARE_UNSET_VARIABLE]: 'unset', ...variablesOf(entry) } };
  },

  runArgs: ({ oneShot, latest, resume, model, isTeam, extraArgs }) => [
    ...argsIf(oneShot, `--allowed-tools=${EVERYDAY_TOOLS.map((tool) => `mcp_iris_${tool}`).join()}`),
    ...argsIf(oneShot && isTeam, '--skip-trust'),
    ...option('resume', latest ? 'latest' : resume),
    ...option('model', model),
    ...extraArgs,
  ],
  attach: attachWithTemporaryHome,
  login: { slashCommand: '/auth' },
  updatesNpmInstall: false,
};
