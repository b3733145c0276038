// The variables that a hub needs for its agents. Codex and Gemini CLI withhold them from a server that does not name them.
import { LIMITS } from '../base/limits.ts';
import type { Paths } from '../base/paths.ts';
import { readTextFile } from '../base/text-file.ts';
import { interpolate } from '../config/interpolate.ts';
import { inheritedEnvironment } from '../hosts/environment.ts';
import { CLIENTS } from './clients.ts';

const ALWAYS = [
  'SSH_AUTH_SOCK DBUS_SESSION_BUS_ADDRESS XDG_RUNTIME_DIR XDG_CONFIG_HOME XDG_DATA_HOME XDG_STATE_HOME XDG_CACHE_HOME',
  'HTTP_PROXY HTTPS_PROXY ALL_PROXY NO_PROXY http_proxy https_proxy all_proxy no_proxy NODE_EXTRA_CA_CERTS SSL_CERT_FILE',
  'ANTHROPIC_API_KEY ANTHROPIC_AUTH_TOKEN ANTHROPIC_BASE_URL CLAUDE_CODE_OAUTH_TOKEN CLAUDE_CONFIG_DIR',
  'OPENAI_API_KEY CODEX_API_KEY CODEX_HOME FACTORY_API_KEY',
  'GEMINI_API_KEY GOOGLE_API_KEY GOOGLE_APPLICATION_CREDENTIALS GOOGLE_CLOUD_PROJECT GOOGLE_CLOUD_LOCATION',
].flatMap((names) => names.split(' '));

/** Passed on too, if they are set when Iris is registered. */
const IF_SET =
  /^(ANTHROPIC|CLAUDE|OPENAI|CODEX|GEMINI|GOOGLE|OPENCODE|FACTORY|AWS|AZURE|OTEL|DISABLE)_\w+$|^\w+_API_KEY$|^DO_NOT_TRACK$/;

const textOf = (file: string): string => {
  try {
    return readTextFile(file, LIMITS.configBytes)?.text ?? '';
  } catch {
    // It is reported by whatever needs the file.
    return '';
  }
};

/** Those that Iris's config refers to, and those that hold the keys of Codex's and opencode's model providers. */
function referenced(paths: Paths): string[] {
  const config = textOf(paths.config).replace(/^\s*#.*/gm, '');
  const theirs = [CLIENTS.codex, CLIENTS.opencode].flatMap(({ files }) => files(process.env).map(textOf)).join('\n');
  return [
    ...interpolate(config.replace(/(\$\{\w+):-[^}]*/g, '$1'), {}).unset,
    ...(theirs.match(/(?<=\benv_key\s*=\s*["']|\{env:)\w+/g) ?? []),
  ];
}

/** Names only: no value is ever written to a client's file. */
export function hubVariables(paths: Paths): string[] {
  const set = Object.keys(inheritedEnvironment()).filter((name) => IF_SET.test(name));
  return [...new Set([...ALWAYS, ...set.sort(), ...referenced(paths)])].filter(
    (name) => !/^IRIS_(HOME|CONFIG_PATH)$/.test(name),
  );
}
