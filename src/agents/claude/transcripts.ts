import { basename, join } from 'node:path';
import type { View } from '../../base/disk.ts';
import { isRecord } from '../../base/json.ts';
import type { PastConversation } from '../agent.ts';
import type { Launcher } from '../launcher.ts';
import { firstRecords, newestFirst, spokenText } from '../transcripts.ts';

/** Claude Code cuts a longer folder name here, and adds a hash. */
const SLUG_CHARS = 200;

export function conversations(launcher: Launcher, view: View, limit: number): PastConversation[] {
  const root = join(launcher.variable('CLAUDE_CONFIG_DIR') ?? join(view.home, '.claude'), 'projects');
  const directory = launcher.command.cwd;
  const slug = directory.replace(/[^a-zA-Z0-9]/g, '-');
  const folders =
    slug.length > SLUG_CHARS ? view.names(root).filter((name) => name.startsWith(slug.slice(0, SLUG_CHARS))) : [slug];
  const files = folders.flatMap((folder) => newestFirst(view, join(root, folder), /^[\da-f-]{36}\.jsonl$/));
  const found: PastConversation[] = [];
  for (const { file, updatedAt } of files.sort((a, b) => b.updatedAt - a.updatedAt)) {
    const asked = firstRecords(view, file).filter(({ type, isMeta }) => type === 'user' && !isMeta);
    // `my.app` and `my-app` share a folder, and another project's conversation must not be taken.
    if (typeof asked[0]?.cwd === 'string' && view.real(asked[0].cwd) !== directory) continue;
    const preview = asked
      .map(({ message }) => (isRecord(message) ? spokenText(message.content) : undefined))
      .find(Boolean);
    if (found.push({ id: basename(file, '.jsonl'), updatedAt, preview }) === limit) break;
  }
  return found;
}
