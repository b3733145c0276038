// Reads the message that a command sends, from its arguments or from stdin.
import { IrisError } from '../base/errors.ts';
import { formatMegabytes, LIMITS } from '../base/limits.ts';
import { decodeText } from '../base/text-file.ts';

export const MESSAGE_HELP = 'The text, or - to read it from stdin. Put -- before a message that starts with a dash';

/** Joins the arguments into one message. Reads stdin if there are none, or only `-`. */
export async function readMessage(args: string[]): Promise<string> {
  if (args.length > 0 && args.join() !== '-') return args.join(' ');
  if (args.length === 0 && process.stdin.isTTY) {
    throw new IrisError('invalid_input', 'There is no message.', 'Write it after the team, or pipe it in.');
  }
  const chunks: Buffer[] = [];
  let totalBytes = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    totalBytes += chunk.length;
    if (totalBytes > LIMITS.messageBytes) {
      const message = `The message is longer than the limit of ${formatMegabytes(LIMITS.messageBytes)}.`;
      throw new IrisError('too_large', message, 'Send less, or put it in a file that the team can read.');
    }
  }
  return decodeText('stdin', Buffer.concat(chunks), 'invalid_input').text;
}
