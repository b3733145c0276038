import { basename, join } from 'node:path';
import type { PastConversation } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { firstRecords, newestFirst, spokenText } from '../../agents/transcripts.ts';
import type { FileReader } from '../../base/disk.ts';
import { isRecord } from '../../base/json.ts';

/** Claude Code cuts a longer folder name here, and adds a hash. */
const SLUG_CHARS = 200;

export function conversations(launcher: LocatedProgram, view: FileReader, limit: number): PastConversation[] {
  const root = join(launcher.variable('CLAUDE_CONFIG_DIR') ?? join(view.home, '.claude'), 'projects');
  const directory = launcher.command.cwd;
  const slug = directory.replace(/[^a-zA-Z0-9]/g, '-');
  const folders =
    slug.length > SLUG_CHARS ? view.list(root).filter((name) => name.startsWith(slug.slice(0, SLUG_CHARS))) : [slug];
  const files = folders.flatMap((folder) => newestFirst(view, join(root, folder), /^[\da-f-]{36}\.jsonl$/));
  const found: PastConversation[] = [];
  for (const { file, updatedAt } of files.sort((a, b) => b.updatedAt - a.updatedAt)) {
    const asked = firstRecords(view, file).filter(({ type, isMeta }) => type === 'user' && !isMeta);
    // `my.app` and `my-app` share a folder, and another project's conversation must not be taken.
    if (typeof asked[0]?.cwd === 'string' && view.realPath(asked[0].cwd) !== directory) continue;
    const preview = asked
      .map(({ message }) => (isRecord(message) ? spokenText(message.content) : undefined))
      .find(Boolean);
    if (found.push({ id: basename(file, '.jsonl'), updatedAt, preview }) === limit) break;
  }
  return found;
}
