import { IrisError } from '../base/errors.ts';
import { LIMITS, megabytes } from '../base/limits.ts';
import { decodeText } from '../base/text-file.ts';

export const MESSAGE_HELP = 'Or - for stdin. Put -- before a message that starts with a dash';

/** From the words of a command line, or else from stdin. */
export async function readMessage(words: string[]): Promise<string> {
  if (words.length > 0 && words.join() !== '-') return words.join(' ');
  if (words.length === 0 && process.stdin.isTTY) {
    throw new IrisError('invalid_input', 'There is no message.', 'Write it after the team, or pipe it in.');
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > LIMITS.messageBytes) {
      const message = `The message is longer than the limit of ${megabytes(LIMITS.messageBytes)}.`;
      throw new IrisError('too_large', message, 'Send less, or put it in a file that the team can read.');
    }
  }
  return decodeText('stdin', Buffer.concat(chunks), 'invalid_input').text;
}
