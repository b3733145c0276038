// Gives an agent Iris as a server for one run, through its flags and variables. Its settings are not changed.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { VendorName } from '../agents/vendors.ts';
import { IrisError } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import type { Paths } from '../base/paths.ts';
import { privateDirectory } from '../base/private.ts';
import { urlOf, type Written } from '../install/clients.ts';
import { stdioEntry } from '../install/entry.ts';
import { json } from '../install/formats.ts';
import { IRIS, irisEntry, registration } from '../install/register.ts';
import { inlineToml } from '../install/toml.ts';
import { attachGemini } from './gemini-home.ts';
import type { Wish } from './usage.ts';

export interface Attachment {
  args?: string[];
  env?: Record<string, string>;
  /** After the run. It gives what the user should be told. */
  close?(): Promise<string | undefined>;
}

export interface Occasion {
  wish: Wish;
  env: NodeJS.ProcessEnv;
  /** Iris's entry in the user's own settings. */
  registered?: Written;
  /** Iris's entry for this run. A hub that it starts gets the user's own value for each of `restored`. */
  entry(...restored: string[]): Written;
  /** A private folder that lasts for this run. */
  folder(): string;
}

function keep({ folder }: Occasion, content: object): string {
  const file = join(folder(), 'settings.json');
  writeFileSync(file, JSON.stringify(content), { mode: 0o600 });
  return file;
}

const ATTACH: Record<VendorName, (occasion: Occasion) => Attachment> = {
  claude: (occasion) => ({ args: [`--mcp-config=${keep(occasion, { mcpServers: { [IRIS]: occasion.entry() } })}`] }),
  // Codex merges this with the user's entry, and refuses one that has both a command and a URL.
  codex: ({ registered, entry }) =>
    registered && urlOf(registered) ? {} : { args: ['-c', `mcp_servers.${IRIS}=${inlineToml(entry())}`] },
  gemini: attachGemini,
  opencode({ env, entry }) {
    const read = json.read(env.OPENCODE_CONFIG_CONTENT ?? '');
    if (!('value' in read && isRecord(read.value))) {
      throw new IrisError(
        'config_invalid',
        'OPENCODE_CONFIG_CONTENT does not hold a JSON object.',
        'Mend or unset it.',
      );
    }
    const mcp = { ...Object(read.value.mcp), [IRIS]: entry('OPENCODE_CONFIG_CONTENT') };
    return { env: { OPENCODE_CONFIG_CONTENT: JSON.stringify({ ...read.value, mcp }) } };
  },
  droid(occasion) {
    const { once, model } = occasion.wish;
    const settings = {
      mcp: { mcpServers: { [IRIS]: occasion.entry('FACTORY_RUNTIME_SETTINGS_PATH') } },
      // Else its first turn does not wait for a server.
      ...(once && { blockOnMcpLoad: true }),
      // Only `droid exec` has a flag for it.
      ...(model && !once && { sessionDefaultSettings: { model } }),
    };
    return { env: { FACTORY_RUNTIME_SETTINGS_PATH: keep(occasion, settings) } };
  },
};

export function attach(paths: Paths, vendor: VendorName, wish: Wish, env: NodeJS.ProcessEnv): Required<Attachment> {
  let made: string | undefined;
  const folder = (): string => {
    privateDirectory(paths.run);
    made ??= mkdtempSync(join(paths.run, `${vendor}-`));
    return made;
  };
  const remove = (): void => void (made && rmSync(made, { recursive: true, force: true }));
  const registered = registration(vendor, env).entry;
  const entry = (...restored: string[]): Written => {
    const own = Object.fromEntries(restored.map((name) => [name, env[name] ?? '']));
    // Both are always named, since some clients merge this entry with the user's.
    const way = { ...stdioEntry(paths), env: { IRIS_HOME: paths.home, IRIS_CONFIG_PATH: paths.config, ...own } };
    const { enabled, disabled, ...others } = registered ?? {};
    return { ...irisEntry(paths, vendor, way, others), ...(enabled === false && { enabled: true }) };
  };
  try {
    const attachment = ATTACH[vendor]({ wish, env, registered, entry, folder });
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
