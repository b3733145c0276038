// Adds Iris to an agent as an MCP server for one run, through flags and environment variables.
// The agent's own settings are not changed.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Paths } from '../../base/paths.ts';
import { ensurePrivateDirectory } from '../../base/private-directory.ts';
import type { AttachContext, RunAttachment, RunRequest } from '../../vendors/client.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import type { RawEntry } from '../../vendors/server-entry.ts';
import { IRIS_SERVER } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { stdioEntry } from '../install/entry.ts';
import { buildIrisEntry, findRegistration } from '../install/register.ts';
import { readEntry, withEntry } from '../install/settings.ts';

/** Returns the arguments and variables to run the agent with, and a `close` to call when it has exited. */
export function attachIris(
  paths: Paths,
  vendor: VendorName,
  request: RunRequest,
  env: NodeJS.ProcessEnv,
): Required<RunAttachment> {
  let tempFolder: string | undefined;
  const ensureTempFolder = (): string => {
    ensurePrivateDirectory(paths.run);
    tempFolder ??= mkdtempSync(join(paths.run, `${vendor}-`));
    return tempFolder;
  };
  const removeTempFolder = (): void => {
    if (tempFolder) rmSync(tempFolder, { recursive: true, force: true });
  };
  const registered = findRegistration(vendor, env).entry;
  const buildEntry = (...overriddenVariables: string[]): RawEntry => {
    const userValues = Object.fromEntries(overriddenVariables.map((name) => [name, env[name] ?? '']));
    // Both Iris variables are always set, because some clients merge this entry with the user's.
    const serverEnv = { IRIS_HOME: paths.home, IRIS_CONFIG_PATH: paths.config, ...userValues };
    const server = { ...stdioEntry(paths), env: serverEnv };
    // Iris is attached even if the user's own entry is disabled.
    const { enabled, disabled, ...otherKeys } = registered ?? {};
    const entry = buildIrisEntry(paths, vendor, server, otherKeys);
    return enabled === false ? { ...entry, enabled: true } : entry;
  };
  const writeSettings = (content: object): string => {
    const file = join(ensureTempFolder(), 'settings.json');
    writeFileSync(file, JSON.stringify(content), { mode: 0o600 });
    return file;
  };
  const client = CLIENTS[vendor];
  const context: AttachContext = {
    request,
    env,
    registered,
    entry: buildEntry,
    folder: ensureTempFolder,
    writeSettings,
    entryIn: (file) => readEntry(client, file, IRIS_SERVER) as RawEntry | undefined,
    withEntry: (file, text, value) => withEntry(client, file, text, IRIS_SERVER, value),
  };
  try {
    const attachment = client.attach(context);
    const close = async (): Promise<string | undefined> => {
      const warning = await attachment.close?.();
      // A warning means that something could not be restored, and the folder still holds it.
      if (!warning) removeTempFolder();
      return warning;
    };
    return { args: [], env: {}, ...attachment, close };
  } catch (error) {
    removeTempFolder();
    throw error;
  }
}
