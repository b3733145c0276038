// The variables that a hub needs for its agents. Codex and Gemini CLI withhold them from a server that does not name them.
import { LIMITS } from '../../base/limits.ts';
import type { Paths } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import { interpolate } from '../../config/interpolate.ts';
import { inheritedEnvironment } from '../../hosts/environment.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { fromAllVendors } from '../../vendors/facts.ts';

const ALWAYS = [
  'SSH_AUTH_SOCK DBUS_SESSION_BUS_ADDRESS XDG_RUNTIME_DIR XDG_CONFIG_HOME XDG_DATA_HOME XDG_STATE_HOME XDG_CACHE_HOME',
  'HTTP_PROXY HTTPS_PROXY ALL_PROXY NO_PROXY http_proxy https_proxy all_proxy no_proxy NODE_EXTRA_CA_CERTS SSL_CERT_FILE',
  ...fromAllVendors((vendor) => vendor.loginVariables),
].flatMap((names) => names.split(' '));

/** Passed on too, if they are set when Iris is registered. */
const PREFIXES = [...fromAllVendors((vendor) => vendor.variablePrefixes), 'AWS', 'AZURE', 'OTEL', 'DISABLE'];
const IF_SET = new RegExp(`^(${PREFIXES.join('|')})_\\w+$|^\\w+_API_KEY$|^DO_NOT_TRACK$`);

const textOf = (file: string): string => {
  try {
    return readTextFile(file, LIMITS.configBytes)?.text ?? '';
  } catch {
    // It is reported by whatever needs the file.
    return '';
  }
};

/** Those that Iris's config refers to, and those that hold the keys of the clients' model providers. */
function referenced(paths: Paths): string[] {
  const config = textOf(paths.config).replace(/^\s*#.*/gm, '');
  const providerKeys = Object.values(CLIENTS).flatMap(({ files, providerKeyVariables }) => {
    if (!providerKeyVariables) return [];
    return files(process.env).flatMap((file) => textOf(file).match(providerKeyVariables) ?? []);
  });
  return [...interpolate(config.replace(/(\$\{\w+):-[^}]*/g, '$1'), {}).unset, ...providerKeys];
}

/** Names only: no value is ever written to a client's file. */
export function hubVariables(paths: Paths): string[] {
  const set = Object.keys(inheritedEnvironment()).filter((name) => IF_SET.test(name));
  return [...new Set([...ALWAYS, ...set.sort(), ...referenced(paths)])].filter(
    (name) => !/^IRIS_(HOME|CONFIG_PATH)$/.test(name),
  );
}
