import { readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isDirectory, realPath } from '../../base/paths.ts';
import type { Command } from '../../hosts/host.ts';

/** Claude Code cuts a longer folder name here, and adds a hash. */
const SLUG_CHARS = 200;

const entries = (folder: string): string[] => (isDirectory(folder) ? readdirSync(folder) : []);

export function latestConversation({ cwd, env }: Command): string | undefined {
  const root = join(env.CLAUDE_CONFIG_DIR ?? process.env.CLAUDE_CONFIG_DIR ?? join(homedir(), '.claude'), 'projects');
  const slug = realPath(cwd).replace(/[^a-zA-Z0-9]/g, '-');
  const folders =
    slug.length > SLUG_CHARS ? entries(root).filter((name) => name.startsWith(slug.slice(0, SLUG_CHARS))) : [slug];
  // Two long paths with the same start cannot be told apart, and another project's conversation must not be taken.
  const folder = folders.length === 1 ? join(root, ...folders) : '';
  return entries(folder)
    .filter((name) => /^[\da-f-]{36}\.jsonl$/.test(name))
    .map((name) => ({
      id: name.slice(0, 36),
      at: statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0,
    }))
    .sort((a, b) => b.at - a.at)[0]?.id;
}
