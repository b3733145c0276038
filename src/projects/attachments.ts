// Reads what a caller attaches to a message. Nothing comes from outside its directory.

import { relative, resolve } from 'node:path';
import type { Directory } from '../base/disk.ts';
import { CAPTURE, type FileReader } from '../base/disk.ts';
import { IrisError, messageOf, systemCode } from '../base/errors.ts';
import { LIMITS, megabytes } from '../base/limits.ts';
import { contains, expandHome } from '../base/paths.ts';
import { clip, preview } from '../base/text.ts';
import { decodeText } from '../base/text-file.ts';
import type { Patch } from '../git/patch.ts';
import { commitPatch, uncommittedPatch } from '../git/patch.ts';
import { requireRepository, resolveCommit, untrackedFiles } from '../git/repository.ts';

/** Its root is a real path. */
export interface Source extends Directory {
  /** Throws when the caller may not read this file. */
  check(path: string, view: FileReader): void;
}

/** Some lines may be taken from a file that is too large to attach whole. */
const MAX_RANGED_BYTES = 16 * LIMITS.messageBytes;

const FORMS = 'Give a file, file:10-40, diff or commit:<rev>.';

const invalid = (name: string, cause: string, hint: string): IrisError =>
  new IrisError('invalid_input', `attach: ${clip(name, 200)} ${cause}`, hint);

function tooLarge(name: string): IrisError {
  const message = `attach: with ${clip(name, 200)}, the message is over the limit of ${megabytes(LIMITS.messageBytes)}.`;
  return new IrisError('too_large', message, 'Attach less, or only some lines, as file:10-40.');
}

function textIn(name: string, bytes: Buffer): string {
  let text: string;
  try {
    text = decodeText(name, bytes).text;
  } catch {
    text = new TextDecoder('windows-1252').decode(bytes).replace(/\r\n?/g, '\n');
  }
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what tells a binary file.
  if (!/[\0-\x06\x0e-\x19]/.test(text)) return text;
  throw invalid(name, 'is a binary file.', 'Attach only text. Describe it, or name a path that the team can read.');
}

function fileText({ root, check }: Source, view: FileReader, name: string, maxBytes: number): string {
  const path = resolve(root, expandHome(name, view.home));
  const real = view.realPath(path);
  if (!contains(root, real)) {
    const hint = 'Only what is in your own directory can be attached.';
    throw new IrisError('forbidden', `attach: ${clip(name, 200)} leads out of ${root}.`, hint);
  }
  for (const spelling of new Set([path, real])) check(spelling, view);
  const stats = view.stat(real);
  if (!stats) throw new IrisError('not_found', `attach: there is no ${clip(name, 200)} in ${root}.`, FORMS);
  if (stats.kind !== 'file') throw invalid(name, 'is not a file.', FORMS);
  if (stats.size > maxBytes) throw tooLarge(name);
  try {
    return textIn(name, view.readStart(real, maxBytes));
  } catch (error) {
    if (error instanceof IrisError) throw error;
    throw invalid(name, `cannot be read: ${preview(messageOf(error))}.`, 'Check that you may read it.');
  }
}

function fileOrLines(source: Source, view: FileReader, name: string): string {
  const [, file, from, to = from] = /^(.+):(\d+)(?:-(\d+))?$/s.exec(name) ?? [];
  if (file === undefined || view.stat(resolve(source.root, name))) {
    return fileText(source, view, name, LIMITS.messageBytes);
  }
  const lines = fileText(source, view, file, MAX_RANGED_BYTES).replace(/\n$/, '').split('\n');
  const first = Number(from);
  const last = Number(to);
  if (first < 1 || first > last || first > lines.length) {
    throw invalid(name, 'names no lines.', `Give a range within 1-${lines.length}.`);
  }
  return lines.slice(first - 1, last).join('\n');
}

/** Throws when the patch touches a file that the caller may not read. */
async function readPatch({ disk, root, check }: Source, patch: Patch): Promise<string> {
  const files = await patch.files();
  await disk.read((reader) => {
    for (const file of files) check(resolve(root, file), reader);
  });
  return patch.text();
}

async function uncommitted(source: Source): Promise<string> {
  const untracked = await untrackedFiles(source);
  const text = await readPatch(source, await uncommittedPatch(source));
  const names = clip(untracked.join(', '), 2000);
  if (text) return names ? `${text}\nNew files that git does not track yet, and that are not shown: ${names}` : text;
  const hint = names ? `Attach new files by name: ${preview(names)}.` : 'For the last commit, attach commit:HEAD.';
  throw invalid('diff', 'is empty: no tracked file has changed since the last commit.', hint);
}

async function commit(source: Source, name: string): Promise<string> {
  await requireRepository(source);
  const id = await resolveCommit(source, name.slice('commit:'.length));
  if (!id) {
    throw new IrisError('not_found', `attach: ${clip(name, 200)} names no commit.`, '`git log` shows the ids.');
  }
  const text = await readPatch(source, commitPatch(source, id));
  if (text) return text;
  throw invalid(name, `changes nothing in ${source.root}.`, 'Attach another commit.');
}

async function read(source: Source, name: string): Promise<string> {
  if (name.includes('\0')) throw invalid(JSON.stringify(name), 'is no name of a file.', FORMS);
  if (name !== 'diff' && !name.startsWith('commit:')) {
    return source.disk.read((view) => fileOrLines(source, view, name));
  }
  try {
    return await (name === 'diff' ? uncommitted(source) : commit(source, name));
  } catch (error) {
    if (error instanceof IrisError) throw error;
    if (systemCode(error) === CAPTURE.overflow) throw tooLarge(name);
    const cause = preview((error as { stderr?: string }).stderr || messageOf(error));
    throw invalid(name, `needs git and a repository in ${source.root}: ${cause}`, 'Attach the files by name.');
  }
}

export async function readAttachments(source: Source, names: string[]): Promise<{ name: string; text: string }[]> {
  const attachments = [];
  let bytes = 0;
  for (const name of new Set(names)) {
    const text = await read(source, name);
    bytes += Buffer.byteLength(text);
    if (bytes > LIMITS.messageBytes) throw tooLarge(name);
    attachments.push({ name: name.startsWith(source.root) ? relative(source.root, name) : name, text });
  }
  return attachments;
}
