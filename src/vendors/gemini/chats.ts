// Gemini CLI can neither list nor copy a conversation over ACP, so Iris does both with its chat files.
import { dirname, join } from 'node:path';
import type { PastConversation } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { findUserText, listNewestFirst, readFirstRecords } from '../../agents/transcripts.ts';
import { CAPTURE, type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { isRecord, parseRecord } from '../../base/json.ts';

const CHAT_FILE_NAME = /^session-.*\.jsonl$/;
const MAX_CHAT_BYTES = 2 ** 29;

interface Chat extends PastConversation {
  file: string;
}

/** The `.gemini` folder of the user that the agent runs as. */
export const geminiHome = (program: LocatedProgram, reader: FileReader): string =>
  join(program.variable('GEMINI_CLI_HOME') ?? reader.home, '.gemini');

/** `projects.json` maps each project's path to the name of its folder. */
function findChatsFolder(program: LocatedProgram, reader: FileReader): string | undefined {
  const home = geminiHome(program, reader);
  const projects = parseRecord(readTextOrEmpty(reader, join(home, 'projects.json'), CAPTURE.maxBytes))?.projects;
  const slug = isRecord(projects) ? projects[program.command.cwd] : undefined;
  return typeof slug === 'string' ? join(home, 'tmp', slug, 'chats') : undefined;
}

/** A record is either one message, or a `$set` update that holds a list of messages. */
function findFirstUserText(records: Record<string, unknown>[]): string | undefined {
  return records
    .flatMap((record) => (isRecord(record.$set) ? record.$set.messages : record))
    .filter(isRecord)
    .filter(({ type }) => type === 'user')
    .map(({ content }) => findUserText(content))
    .find(Boolean);
}

/** Newest first. Skips files with no message, because Gemini CLI leaves one each time that it starts. */
function* readChats(program: LocatedProgram, reader: FileReader): Generator<Chat> {
  const folder = findChatsFolder(program, reader);
  if (!folder) return;
  for (const { file, updatedAt } of listNewestFirst(reader, folder, CHAT_FILE_NAME)) {
    const [header, ...records] = readFirstRecords(reader, file);
    const preview = findFirstUserText(records);
    if (typeof header?.sessionId === 'string' && preview) yield { file, updatedAt, id: header.sessionId, preview };
  }
}

/** If several files have the same conversation id, only the newest counts. */
export function listConversations(program: LocatedProgram, reader: FileReader, limit: number): PastConversation[] {
  const byId = new Map<string, PastConversation>();
  for (const { file, ...conversation } of readChats(program, reader)) {
    if (byId.has(conversation.id)) continue;
    byId.set(conversation.id, conversation);
    if (byId.size === limit) break;
  }
  return [...byId.values()];
}

export function findChatFile(program: LocatedProgram, reader: FileReader, id: string): string | undefined {
  for (const chat of readChats(program, reader)) {
    if (chat.id === id) return chat.file;
  }
  return undefined;
}

/** A name in Gemini CLI's own format, such as `session-2025-01-31T09-30-1a2b3c4d.jsonl`. */
function newChatFileName(id: string): string {
  const minute = new Date().toISOString().slice(0, 16).replace(':', '-');
  return `session-${minute}-${id.slice(0, 8)}.jsonl`;
}

/** Returns false if the original does not exist. An earlier copy with the same id is overwritten. */
export async function copyConversation(program: LocatedProgram, originalId: string, copyId: string): Promise<boolean> {
  const newName = newChatFileName(copyId);
  const source = await program.readFiles((reader) => {
    const file = findChatFile(program, reader, originalId);
    if (!file) return undefined;
    return {
      text: reader.readStart(file, MAX_CHAT_BYTES).toString(),
      copyPath: findChatFile(program, reader, copyId) ?? join(dirname(file), newName),
    };
  });
  if (!source) return false;
  const text = source.text.replaceAll(`"sessionId":"${originalId}"`, `"sessionId":"${copyId}"`);
  await program.machine.disk.write(source.copyPath, text);
  return true;
}
