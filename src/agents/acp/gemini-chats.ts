// Gemini CLI can neither list nor copy a conversation over ACP, so its files are read.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { isRecord, parseRecord } from '../../base/json.ts';
import { realPath } from '../../base/paths.ts';
import type { PastConversation } from '../agent.ts';
import type { Launcher } from '../launcher.ts';
import { firstRecords, newestFirst, spokenText } from '../transcripts.ts';

export const geminiHome = (launcher: Launcher): string =>
  join(launcher.variable('GEMINI_CLI_HOME') ?? homedir(), '.gemini');

/** Newest first. It leaves a file with no message each time that it starts, and those are passed over. */
function* chats(launcher: Launcher): Generator<PastConversation & { file: string }> {
  const index = join(geminiHome(launcher), 'projects.json');
  const projects = existsSync(index) ? parseRecord(readFileSync(index, 'utf8'))?.projects : undefined;
  const slug = isRecord(projects) && (projects[realPath(launcher.command.cwd)] ?? projects[launcher.command.cwd]);
  if (typeof slug !== 'string') return;
  for (const found of newestFirst(join(geminiHome(launcher), 'tmp', slug, 'chats'), /^session-.*\.jsonl$/)) {
    const [head, ...records] = firstRecords(found.file);
    const messages = records
      .flatMap((record) => (isRecord(record.$set) ? record.$set.messages : record))
      .filter(isRecord);
    const preview = messages.map(({ type, content }) => type === 'user' && spokenText(content)).find(Boolean);
    if (typeof head?.sessionId === 'string' && preview) yield { ...found, id: head.sessionId, preview };
  }
}

export function conversations(launcher: Launcher, limit: number): PastConversation[] {
  const found = new Map<string, PastConversation>();
  for (const { file, ...chat } of chats(launcher))
    if (!found.has(chat.id) && found.set(chat.id, chat).size === limit) break;
  return [...found.values()];
}

export function fileOf(launcher: Launcher, id: string): string | undefined {
  for (const chat of chats(launcher)) if (chat.id === id) return chat.file;
  return undefined;
}

export function copy(launcher: Launcher, original: string, id: string): boolean {
  const file = fileOf(launcher, original);
  if (!file) return false;
  const name = `session-${new Date().toISOString().slice(0, 16).replace(':', '-')}-${id.slice(0, 8)}.jsonl`;
  const text = readFileSync(file, 'utf8').replaceAll(`"sessionId":"${original}"`, `"sessionId":"${id}"`);
  writeFileSync(fileOf(launcher, id) ?? join(dirname(file), name), text, { mode: 0o600 });
  return true;
}
