// Gemini CLI can neither list nor copy a conversation over ACP, so its files are read.
import { dirname, join } from 'node:path';
import type { PastConversation } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { firstRecords, newestFirst, spokenText } from '../../agents/transcripts.ts';
import { CAPTURE, type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { isRecord, parseRecord } from '../../base/json.ts';

export const geminiHome = (launcher: LocatedProgram, view: FileReader): string =>
  join(launcher.variable('GEMINI_CLI_HOME') ?? view.home, '.gemini');

/** Newest first. It leaves a file with no message each time that it starts, and those are passed over. */
function* chats(launcher: LocatedProgram, view: FileReader): Generator<PastConversation & { file: string }> {
  const index = join(geminiHome(launcher, view), 'projects.json');
  const projects = parseRecord(readTextOrEmpty(view, index, CAPTURE.maxBytes))?.projects;
  const slug = isRecord(projects) && projects[launcher.command.cwd];
  if (typeof slug !== 'string') return;
  for (const found of newestFirst(
    view,
    join(geminiHome(launcher, view), 'tmp', slug, 'chats'),
    /^session-.*\.jsonl$/,
  )) {
    const [head, ...records] = firstRecords(view, found.file);
    const messages = records
      .flatMap((record) => (isRecord(record.$set) ? record.$set.messages : record))
      .filter(isRecord);
    const preview = messages.map(({ type, content }) => type === 'user' && spokenText(content)).find(Boolean);
    if (typeof head?.sessionId === 'string' && preview) yield { ...found, id: head.sessionId, preview };
  }
}

export function conversations(launcher: LocatedProgram, view: FileReader, limit: number): PastConversation[] {
  const found = new Map<string, PastConversation>();
  for (const { file, ...chat } of chats(launcher, view)) {
    if (!found.has(chat.id) && found.set(chat.id, chat).size === limit) break;
  }
  return [...found.values()];
}

export function fileOf(launcher: LocatedProgram, view: FileReader, id: string): string | undefined {
  for (const chat of chats(launcher, view)) if (chat.id === id) return chat.file;
  return undefined;
}

export async function copy(launcher: LocatedProgram, original: string, id: string): Promise<boolean> {
  const name = `session-${new Date().toISOString().slice(0, 16).replace(':', '-')}-${id.slice(0, 8)}.jsonl`;
  const found = await launcher.readFiles((view) => {
    const file = fileOf(launcher, view, original);
    if (!file) return undefined;
    return {
      text: view.readStart(file, 2 ** 29).toString(),
      to: fileOf(launcher, view, id) ?? join(dirname(file), name),
    };
  });
  if (found) {
    await launcher.machine.disk.write(
      found.to,
      found.text.replaceAll(`"sessionId":"${original}"`, `"sessionId":"${id}"`),
    );
  }
  return found !== undefined;
}
