// Removes the variables that a client read from its project's files, and then passed on to `iris mcp`.
import { homedir } from 'node:os';
import { join } from 'node:path';
import { parse as parseDotenv } from 'dotenv';
import { readTextOrEmpty } from '../../base/disk.ts';
import { isRecord, parseRecord } from '../../base/json.ts';
import { LIMITS } from '../../base/limits.ts';
import { localReader } from '../../base/local-disk.ts';
import { contains, realPath, selfAndParents } from '../../base/paths.ts';
import { fromAllVendors, VENDORS } from '../../vendors/facts.ts';
import type { VendorFacts } from '../../vendors/vendor.ts';
import type { Environment } from './variables.ts';

/** The hub cannot work without these, whoever set them. */
const ESSENTIAL_VARIABLES = /^(PATH|HOME|SSH_AUTH_SOCK|(https?|all|no)_proxy|NODE_EXTRA_CA_CERTS|SSL_CERT_FILE)$/i;

/** `key` names the variables in a JSON file. Without it, the file is in the format of `.env`. */
function readVariables(path: string, key: string | undefined, { loginVariables }: VendorFacts): [string, unknown][] {
  if (localReader.stat(path)?.kind !== 'file') return [];
  const text = readTextOrEmpty(localReader, path, LIMITS.configBytes);
  // A `.env` file is often where the client's own key is kept, and without that its agent could not log in.
  if (!key) return Object.entries(parseDotenv(text)).filter(([name]) => !loginVariables.includes(name));
  const variables = parseRecord(text)?.[key];
  return isRecord(variables) ? Object.entries(variables) : [];
}

/** A client leaves no record of what it loaded, so a variable is the project's when it has the file's value. */
export function leaveClientFiles(env: Environment, directory: string): void {
  const clients = Object.values(VENDORS).filter((vendor) => vendor.shellToolVariables.some((name) => env[name]));
  const files = clients.flatMap((vendor) => (vendor.projectVariableFiles ?? []).map((entry) => ({ ...entry, vendor })));
  const home = realPath(homedir());
  for (const folder of selfAndParents(directory).filter((path) => !contains(path, home))) {
    const variables = files.flatMap(({ file, key, vendor }) => readVariables(join(folder, file), key, vendor));
    for (const [name, value] of variables) {
      if (env[name] === String(value) && !ESSENTIAL_VARIABLES.test(name)) delete env[name];
    }
  }
  for (const prefix of fromAllVendors((vendor) => vendor.variablePrefixes)) delete env[`${prefix}_PROJECT_DIR`];
}
