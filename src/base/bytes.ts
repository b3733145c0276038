// File names and file contents need not be UTF-8, so code that must keep them exact holds them as byte strings.

/** A string with one character for each byte, as Node's `latin1` encoding gives. It survives JSON unchanged. */
export type ByteString = string;

export const toBuffer = (bytes: ByteString): Buffer => Buffer.from(bytes, 'latin1');

export const encodeUtf8 = (text: string): ByteString => Buffer.from(text).toString('latin1');

/** Bytes that are not UTF-8 become U+FFFD. */
export const decodeUtf8 = (bytes: ByteString): string => toBuffer(bytes).toString();

export const isUtf8 = (bytes: ByteString): boolean => encodeUtf8(decodeUtf8(bytes)) === bytes;

/** Writes every byte that could be special as `\ooo`, which both `printf` and git's quoted paths understand. */
export const escapeOctal = (bytes: ByteString): string =>
  bytes.replace(/[^\w ./]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);
