// Where each agent keeps its user-wide MCP servers, and how it spells one.
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { VendorName } from '../agents/vendors.ts';
import { compact, isRecord } from '../base/json.ts';
import { BLANKS } from '../hosts/environment.ts';
import type { ServerEntry } from './entry.ts';
import { type Format, json, toml } from './formats.ts';

/** An entry as it stands in a client's file. */
export type Written = Record<string, unknown>;

export interface Client {
  format: Format;
  section: string;
  /** The files that it reads, the one that wins first. */
  files(env: NodeJS.ProcessEnv): string[];
  /** Which of several to make when there is none. */
  newFile?: string;
  spell(entry: ServerEntry): Written;
  /** What Iris's own entry needs. The user's own values for these keys stay. */
  needs?: Written;
  /** For a client that withholds variables from a server: the keys that have it pass these on, and those that it did. */
  pass?(names: string[], entry: Written, old: Written): Written;
}

/** Long enough for any job, so that a call with `timeout: 0` is not cut short. */
const TOOL_MS = 86_400_000;

const mapValues = (values: Record<string, string> | undefined, change: (value: string) => string): object | undefined =>
  values && Object.fromEntries(Object.entries(values).map(([name, value]) => [name, change(value)]));

/** Gemini CLI would take the end of `pa$word` for a variable, and drop it. */
const keepDollars = (value: string): string => value.replace(/\$(?!\{)/g, '\\$');

export const geminiHome = (env: NodeJS.ProcessEnv): string => env.GEMINI_CLI_HOME || homedir();

export const CLIENTS: Record<VendorName, Client> = {
  claude: {
    format: json,
    section: 'mcpServers',
    files: (env) => [join(env.CLAUDE_CONFIG_DIR || homedir(), '.claude.json')],
    spell: (entry) => ({ ...entry }),
  },
  codex: {
    format: toml,
    section: 'mcp_servers',
    files: (env) => [join(env.CODEX_HOME || join(homedir(), '.codex'), 'config.toml')],
    spell: (entry) =>
      entry.type === 'http'
        ? { url: entry.url, http_headers: entry.headers }
        : { command: entry.command, args: entry.args, env: entry.env },
    needs: {
      startup_timeout_sec: 60,
      tool_timeout_sec: TOOL_MS / 1000,
      // `codex exec` has nobody to ask, and no flag that allows one tool.
      tools: { send_message: { approval_mode: 'approve' } },
    },
    pass: (names, _entry, old) => ({
      // Else its first turn does not wait for a hub that has to start.
      required: old.required ?? true,
      env_vars: [...new Set([...(Array.isArray(old.env_vars) ? old.env_vars : []), ...names])],
    }),
  },
  gemini: {
    format: json,
    section: 'mcpServers',
    files: (env) => [join(geminiHome(env), '.gemini', 'settings.json')],
    spell: (entry) =>
      entry.type === 'http'
        ? { type: 'http', url: entry.url, headers: mapValues(entry.headers, keepDollars) }
        : { command: entry.command, args: entry.args, env: mapValues(entry.env, keepDollars) },
    needs: { timeout: TOOL_MS },
    pass(names, entry) {
      // It withholds what looks like a secret, by name or by value. These get through, and naming one would mangle a `$` in it.
      const withheld = names.filter((name) => !/_(HOME|DIR|CONTENT)$/.test(name));
      const references = Object.fromEntries(withheld.map((name) => [name, `\${${name}:-}`]));
      return { env: { ...references, [BLANKS]: 'unset', ...Object(entry.env) } };
    },
  },
  opencode: {
    format: json,
    section: 'mcp',
    newFile: 'opencode.json',
    files: (env) =>
      ['opencode.jsonc', 'opencode.json', 'config.json'].map((name) =>
        join(env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'opencode', name),
      ),
    spell: (entry) =>
      entry.type === 'http'
        ? { type: 'remote', url: entry.url, headers: entry.headers }
        : { type: 'local', command: [entry.command, ...entry.args], environment: entry.env },
    needs: { timeout: TOOL_MS },
  },
  droid: {
    format: json,
    section: 'mcpServers',
    files: (env) => [join(env.FACTORY_HOME_OVERRIDE || homedir(), '.factory', 'mcp.json')],
    spell: (entry) => ({ ...entry }),
    needs: { timeout: TOOL_MS, connectTimeout: 60_000 },
  },
};

/** The keys that say how a server is reached, in any client's spelling. The others are the user's or the client's. */
const WAY = ['command', 'args', 'env', 'environment', 'url', 'httpUrl', 'headers', 'http_headers'];

const pick = (entry: unknown, wanted: (key: string) => boolean): Written =>
  Object.fromEntries(Object.entries(isRecord(entry) ? entry : {}).filter(([key]) => wanted(key)));

export const wayOf = (entry: unknown): unknown => compact(pick(entry, (key) => WAY.includes(key)));

/** Codex refuses a whole file in which a key belongs to the other transport. */
const ONLY_FOR = {
  stdio: ['env_vars', 'cwd', 'required'],
  http: ['bearer_token_env_var', 'env_http_headers', 'oauth'],
};

/** `entry` in the client's spelling, with what was added to the `old` one, such as an approval or a switch. */
export function respell(client: Client, entry: ServerEntry, old: unknown): Written {
  const dropped = ['type', ...WAY, ...ONLY_FOR[entry.type === 'http' ? 'stdio' : 'http']];
  const spelled = Object.entries(client.spell(entry)).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(spelled), ...pick(old, (key) => !dropped.includes(key)) };
}

export const wordsOf = ({ command, args }: Written): string[] =>
  [command, args].flat().filter((word) => typeof word === 'string');

export const urlOf = ({ url, httpUrl }: Written): string | undefined =>
  [httpUrl, url].find((value) => typeof value === 'string');

export const variablesOf = ({ env, environment }: Written): Written => pick(env ?? environment, () => true);
