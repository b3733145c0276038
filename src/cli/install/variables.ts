// Lists the environment variables that a hub needs for its agents. Codex and Gemini CLI withhold a variable from an
// MCP server unless the server's entry names it.
import { tryOrLog } from '../../base/ignored.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Paths } from '../../base/paths.ts';
import { readTextFile } from '../../base/text-file.ts';
import { interpolate } from '../../config/interpolate.ts';
import { inheritedEnvironment, PROJECT_RECORD_VARIABLES } from '../../hosts/environment.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { fromAllVendors } from '../../vendors/facts.ts';

const SESSION_VARIABLES = ['SSH_AUTH_SOCK', 'DBUS_SESSION_BUS_ADDRESS', 'XDG_RUNTIME_DIR'];
const DIRECTORY_VARIABLES = ['XDG_CONFIG_HOME', 'XDG_DATA_HOME', 'XDG_STATE_HOME', 'XDG_CACHE_HOME'];
const PROXY_VARIABLES = ['HTTP_PROXY', 'HTTPS_PROXY', 'ALL_PROXY', 'NO_PROXY'];
const CERTIFICATE_VARIABLES = ['NODE_EXTRA_CA_CERTS', 'SSL_CERT_FILE'];

const ALWAYS_FORWARDED = [
  ...SESSION_VARIABLES,
  ...DIRECTORY_VARIABLES,
  ...PROXY_VARIABLES,
  ...PROXY_VARIABLES.map((name) => name.toLowerCase()),
  ...CERTIFICATE_VARIABLES,
  ...PROJECT_RECORD_VARIABLES,
  ...fromAllVendors((vendor) => vendor.loginVariables),
];

const PREFIXES = [...fromAllVendors((vendor) => vendor.variablePrefixes), 'AWS', 'AZURE', 'OTEL', 'DISABLE'];
/** Matching variables are forwarded too, if they are set when Iris is registered. */
const FORWARDED_IF_SET = new RegExp(`^(${PREFIXES.join('|')})_\\w+$|^\\w+_API_KEY$|^DO_NOT_TRACK$`);

function readTextOrEmpty(file: string): string {
  return (
    tryOrLog('reading a settings file to find its variables', () => readTextFile(file, LIMITS.configBytes)?.text) ?? ''
  );
}

/** Returns the variables that Iris's config refers to. */
function findConfigVariables(paths: Paths): string[] {
  const withoutComments = readTextOrEmpty(paths.config).replace(/^\s*#.*/gm, '');
  // With no defaults (`${NAME:-default}`) and an empty environment, every variable is reported as unset.
  const withoutDefaults = withoutComments.replace(/(\$\{\w+):-[^}]*/g, '$1');
  return [...interpolate(withoutDefaults, {}).unset];
}

/** Returns the variables that hold the keys of the model providers in the clients' settings. */
function findProviderKeyVariables(): string[] {
  return Object.values(CLIENTS).flatMap(({ files, providerKeyVariables }) => {
    if (!providerKeyVariables) return [];
    return files(process.env).flatMap((file) => readTextOrEmpty(file).match(providerKeyVariables) ?? []);
  });
}

/** Returns names only: no value is ever written to a client's file. */
export function listHubVariables(paths: Paths): string[] {
  const currentlySet = Object.keys(inheritedEnvironment()).filter((name) => FORWARDED_IF_SET.test(name));
  const names = new Set([
    ...ALWAYS_FORWARDED,
    ...currentlySet.sort(),
    ...findConfigVariables(paths),
    ...findProviderKeyVariables(),
  ]);
  return [...names].filter((name) => name !== 'IRIS_HOME' && name !== 'IRIS_CONFIG_PATH');
}
