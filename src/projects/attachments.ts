// Reads the files, diffs and commits that a caller attaches to a message, from the caller's own directory only.
import { relative, resolve } from 'node:path';
import { CAPTURE, type Directory, type FileReader } from '../base/disk.ts';
import { IrisError, messageOf, systemCode } from '../base/errors.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import { contains, expandHome } from '../base/paths.ts';
import { clip, preview } from '../base/text.ts';
import { decodeText } from '../base/text-file.ts';
import { commitPatch, type Patch, uncommittedPatch } from '../git/patch.ts';
import { requireRepository, resolveCommit, untrackedFiles } from '../git/repository.ts';

/** The caller's directory, which attachments are read from. `root` is a real path. */
export interface AttachmentSource extends Directory {
  /** Throws when the caller may not read this file. */
  check(path: string, reader: FileReader): void;
}

/** A range of lines may be taken from a file that is too large to attach whole. */
const MAX_RANGE_SOURCE_BYTES = 16 * LIMITS.messageBytes;

const FORMS_HINT = 'Give a file, file:10-40, diff or commit:<rev>.';

const invalidAttachment = (name: string, cause: string, hint: string): IrisError =>
  new IrisError('invalid_input', `attach: ${clip(name, 200)} ${cause}`, hint);

function tooLarge(name: string): IrisError {
  const message = `attach: with ${clip(name, 200)}, the message is over the limit of ${formatMegabytes(LIMITS.messageBytes)}.`;
  return new IrisError('too_large', message, 'Attach less, or only some lines, as file:10-40.');
}

function decodeAttachment(name: string, bytes: Buffer): string {
  let text: string;
  try {
    text = decodeText(name, bytes).text;
  } catch {
    // The failure is the answer: the file is not Unicode, so assume a legacy code page.
    text = new TextDecoder('windows-1252').decode(bytes).replace(/\r\n?/g, '\n');
  }
  // biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are how a binary file is recognised.
  if (!/[\0-\x06\x0e-\x19]/.test(text)) return text;
  throw invalidAttachment(
    name,
    'is a binary file.',
    'Attach only text. Describe it, or name a path that the team can read.',
  );
}

function readFileText({ root, check }: AttachmentSource, reader: FileReader, name: string, maxBytes: number): string {
  const path = resolve(root, expandHome(name, reader.home));
  const real = reader.realPath(path);
  if (!contains(root, real)) {
    const hint = 'Only what is in your own directory can be attached.';
    throw new IrisError('forbidden', `attach: ${clip(name, 200)} leads out of ${root}.`, hint);
  }
  for (const pathToCheck of new Set([path, real])) check(pathToCheck, reader);
  const stats = reader.stat(real);
  if (!stats) throw new IrisError('not_found', `attach: there is no ${clip(name, 200)} in ${root}.`, FORMS_HINT);
  if (stats.kind !== 'file') throw invalidAttachment(name, 'is not a file.', FORMS_HINT);
  if (stats.size > maxBytes) throw tooLarge(name);
  try {
    return decodeAttachment(name, reader.readStart(real, maxBytes));
  } catch (error) {
    if (error instanceof IrisError) throw error;
    throw invalidAttachment(name, `cannot be read: ${preview(messageOf(error))}.`, 'Check that you may read it.');
  }
}

/** Reads `file`, `file:10` or `file:10-40`. A file whose own name looks like a range is read whole. */
function readFileOrLines(source: AttachmentSource, reader: FileReader, name: string): string {
  const [, file, from, to = from] = /^(.+):(\d+)(?:-(\d+))?$/s.exec(name) ?? [];
  if (file === undefined || reader.stat(resolve(source.root, name))) {
    return readFileText(source, reader, name, LIMITS.messageBytes);
  }
  const lines = readFileText(source, reader, file, MAX_RANGE_SOURCE_BYTES).replace(/\n$/, '').split('\n');
  const first = Number(from);
  const last = Number(to);
  if (first < 1 || first > last || first > lines.length) {
    throw invalidAttachment(name, 'is not a valid range of lines.', `Give a range within 1-${lines.length}.`);
  }
  return lines.slice(first - 1, last).join('\n');
}

/** Throws when the patch touches a file that the caller may not read. */
async function readPatch({ disk, root, check }: AttachmentSource, patch: Patch): Promise<string> {
  const files = await patch.files();
  await disk.read((reader) => {
    for (const file of files) check(resolve(root, file), reader);
  });
  return patch.text();
}

async function readUncommittedDiff(source: AttachmentSource): Promise<string> {
  const untracked = await untrackedFiles(source);
  const text = await readPatch(source, await uncommittedPatch(source));
  const names = clip(untracked.join(', '), 2000);
  if (text) return names ? `${text}\nNew files that git does not track yet, and that are not shown: ${names}` : text;
  const hint = names ? `Attach new files by name: ${preview(names)}.` : 'For the last commit, attach commit:HEAD.';
  throw invalidAttachment('diff', 'is empty: no tracked file has changed since the last commit.', hint);
}

async function readCommit(source: AttachmentSource, name: string): Promise<string> {
  await requireRepository(source);
  const id = await resolveCommit(source, name.slice('commit:'.length));
  if (!id) {
    throw new IrisError('not_found', `attach: ${clip(name, 200)} names no commit.`, '`git log` shows the ids.');
  }
  const text = await readPatch(source, commitPatch(source, id));
  if (text) return text;
  throw invalidAttachment(name, `changes nothing in ${source.root}.`, 'Attach another commit.');
}

async function readAttachment(source: AttachmentSource, name: string): Promise<string> {
  if (name.includes('\0')) throw invalidAttachment(JSON.stringify(name), 'is not a valid file name.', FORMS_HINT);
  if (name !== 'diff' && !name.startsWith('commit:')) {
    return source.disk.read((reader) => readFileOrLines(source, reader, name));
  }
  try {
    return await (name === 'diff' ? readUncommittedDiff(source) : readCommit(source, name));
  } catch (error) {
    if (error instanceof IrisError) throw error;
    if (systemCode(error) === CAPTURE.overflow) throw tooLarge(name);
    const cause = preview((error as { stderr?: string }).stderr || messageOf(error));
    throw invalidAttachment(
      name,
      `needs git and a repository in ${source.root}: ${cause}`,
      'Attach the files by name.',
    );
  }
}

export async function readAttachments(
  source: AttachmentSource,
  names: string[],
): Promise<{ name: string; text: string }[]> {
  const attachments = [];
  let bytes = 0;
  for (const name of new Set(names)) {
    const text = await readAttachment(source, name);
    bytes += Buffer.byteLength(text);
    if (bytes > LIMITS.messageBytes) throw tooLarge(name);
    attachments.push({ name: name.startsWith(source.root) ? relative(source.root, name) : name, text });
  }
  return attachments;
}
