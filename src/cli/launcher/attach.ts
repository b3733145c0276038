// Gives an agent Iris as a server for one run, through its flags and variables. Its settings are not changed.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Paths } from '../../base/paths.ts';
import { privateDirectory } from '../../base/private.ts';
import type { AttachContext, RunAttachment, RunRequest } from '../../vendors/client.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import type { RawEntry } from '../../vendors/server-entry.ts';
import { IRIS_SERVER } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { stdioEntry } from '../install/entry.ts';
import { irisEntry, registration } from '../install/register.ts';
import { entryIn, withEntry } from '../install/settings.ts';

export function attach(
  paths: Paths,
  vendor: VendorName,
  request: RunRequest,
  env: NodeJS.ProcessEnv,
): Required<RunAttachment> {
  let made: string | undefined;
  const folder = (): string => {
    privateDirectory(paths.run);
    made ??= mkdtempSync(join(paths.run, `${vendor}-`));
    return made;
  };
  const remove = (): void => void (made && rmSync(made, { recursive: true, force: true }));
  const registered = registration(vendor, env).entry;
  const entry = (...restored: string[]): RawEntry => {
    const own = Object.fromEntries(restored.map((name) => [name, env[name] ?? '']));
    // Both are always named, since some clients merge this entry with the user's.
    const way = { ...stdioEntry(paths), env: { IRIS_HOME: paths.home, IRIS_CONFIG_PATH: paths.config, ...own } };
    const { enabled, disabled, ...others } = registered ?? {};
    return { ...irisEntry(paths, vendor, way, others), ...(enabled === false && { enabled: true }) };
  };
  const writeSettings = (content: object): string => {
    const file = join(folder(), 'settings.json');
    writeFileSync(file, JSON.stringify(content), { mode: 0o600 });
    return file;
  };
  const client = CLIENTS[vendor];
  const context: AttachContext = {
    request,
    env,
    registered,
    entry,
    folder,
    writeSettings,
    entryIn: (file) => entryIn(client, file, IRIS_SERVER) as RawEntry | undefined,
    withEntry: (file, text, value) => withEntry(client, file, text, IRIS_SERVER, value),
  };
  try {
    const attachment = client.attach(context);
    const close = async (): Promise<string | undefined> => {
      const said = await attachment.close?.();
      // What could not be handed back stays there.
      if (!said) remove();
      return said;
    };
    return { args: [], env: {}, ...attachment, close };
  } catch (error) {
    remove();
    throw error;
  }
}
