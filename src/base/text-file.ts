// Reads and writes text files in the encodings and line endings that editors use.
import { readFileSync, statSync } from 'node:fs';
import { type ErrorCode, IrisError, messageOf, systemCode } from './errors.ts';
import { formatMegabytes } from './limits.ts';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** A file's text with line endings normalised to `\n`, and the format in which to write it back. */
export interface TextFile {
  text: string;
  encoding: Encoding;
  bom: boolean;
  newline: string;
}

export const NEW_TEXT_FILE: TextFile = { text: '', encoding: 'utf-8', bom: false, newline: '\n' };

/** Recognises UTF-16 by its byte order mark, or by the zero byte of a first character that is ASCII. */
function detectEncoding([first, second]: Buffer): Encoding {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

/** Throws an error with `code` when the bytes are not valid text. `path` is used only in that error's message. */
export function decodeText(path: string, bytes: Buffer, code: ErrorCode = 'config_invalid'): TextFile {
  const encoding = detectEncoding(bytes);
  let raw: string;
  try {
    raw = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    // The decoder's error has no position, so it is replaced by one that names the first invalid line.
    const lines = new TextDecoder(encoding).decode(bytes).split('\n');
    const line = lines.findIndex((text) => text.includes('\ufffd')) + 1;
    throw new IrisError(code, `${path}:${line}: this is not UTF-8 text.`, 'Save the file as UTF-8.');
  }
  return {
    text: raw.replace(/^\ufeff+/, '').replace(/\r+\n?/g, '\n'),
    encoding,
    bom: raw.startsWith('\ufeff'),
    newline: raw.includes('\r\n') ? '\r\n' : '\n',
  };
}

/**
 * Reads UTF-8 or UTF-16, with or without a BOM, with any line endings. Returns undefined when the file does not exist.
 */
export function readTextFile(path: string, maxBytes: number): TextFile | undefined {
  try {
    const { size } = statSync(path);
    if (size <= maxBytes) return decodeText(path, readFileSync(path));
    const message = `${path} is ${size} bytes, and the limit is ${formatMegabytes(maxBytes)}.`;
    throw new IrisError('config_invalid', message, 'Make it smaller, or check that it is the right file.');
  } catch (error) {
    if (error instanceof IrisError) throw error;
    if (systemCode(error) === 'ENOENT') return undefined;
    const hint = 'Check that it is a file, and that you may read it.';
    throw new IrisError('config_invalid', `${path} cannot be read: ${messageOf(error)}`, hint);
  }
}

export function encodeTextFile({ text, encoding, bom, newline }: TextFile): Buffer {
  const raw = (bom ? '\ufeff' : '') + text.replaceAll('\n', newline);
  if (encoding === 'utf-8') return Buffer.from(raw);
  const bytes = Buffer.from(raw, 'utf16le');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}
