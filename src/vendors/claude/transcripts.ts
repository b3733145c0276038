// Lists a project's Claude Code conversations from their transcript files.
import { basename, join } from 'node:path';
import type { PastConversation } from '../../agents/agent.ts';
import type { LocatedProgram } from '../../agents/program.ts';
import { findUserText, listNewestFirst, readFirstRecords, type TranscriptFile } from '../../agents/transcripts.ts';
import type { FileReader } from '../../base/disk.ts';
import { isRecord } from '../../base/json.ts';
import { claudeHome } from './startup-files.ts';

/** Claude Code truncates a longer folder name to this length, and appends a hash. */
const MAX_SLUG_CHARS = 200;
const TRANSCRIPT_NAME = /^[\da-f-]{36}\.jsonl$/;

/** A project's transcripts are in a folder whose name is a slug of the project's path. */
function findProjectFolders(reader: FileReader, root: string, directory: string): string[] {
  const slug = directory.replace(/[^a-zA-Z0-9]/g, '-');
  if (slug.length <= MAX_SLUG_CHARS) return [slug];
  return reader.list(root).filter((name) => name.startsWith(slug.slice(0, MAX_SLUG_CHARS)));
}

/** Newest first. */
function listTranscripts(program: LocatedProgram, reader: FileReader): TranscriptFile[] {
  const root = join(claudeHome(program, reader), 'projects');
  return findProjectFolders(reader, root, program.command.cwd)
    .flatMap((folder) => listNewestFirst(reader, join(root, folder), TRANSCRIPT_NAME))
    .sort((a, b) => b.updatedAt - a.updatedAt);
}

export function listConversations(program: LocatedProgram, reader: FileReader, limit: number): PastConversation[] {
  const conversations: PastConversation[] = [];
  for (const { file, updatedAt } of listTranscripts(program, reader)) {
    const userRecords = readFirstRecords(reader, file).filter(({ type, isMeta }) => type === 'user' && !isMeta);
    // `my.app` and `my-app` have the same slug, so the folder may also hold another project's conversations.
    const cwd = userRecords[0]?.cwd;
    if (typeof cwd === 'string' && reader.realPath(cwd) !== program.command.cwd) continue;
    const preview = userRecords
      .map(({ message }) => (isRecord(message) ? findUserText(message.content) : undefined))
      .find(Boolean);
    conversations.push({ id: basename(file, '.jsonl'), updatedAt, preview });
    if (conversations.length === limit) break;
  }
  return conversations;
}
