import type { Command } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { LIMITS, megabytes } from '../../base/limits.ts';
import { decodeText } from '../../base/text-file.ts';
import { sendMessage } from '../../operations/messages.ts';
import { type Flags, withFrom } from '../flags.ts';
import { followJob } from '../follow.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { note, print, printReply } from '../output.ts';

async function readMessage(words: string[]): Promise<string> {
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

export function register(program: Command): void {
  const ask = program
    .command('ask')
    .summary("Ask a team's agent, and show what it does")
    .description("Ask a team's agent, and show what it does. The answer goes to stdout, and all else to stderr.")
    .argument('<team|dir>', "A team's name, or any project's directory")
    .argument('[message...]', 'Or - for stdin. Put -- before a message that starts with a dash')
    .option('--async', "Print the job's id, and do not wait");
  withFrom(withFlagsOf(ask, sendMessage, ['toTeam', 'message'])).action(
    async (toTeam: string, words: string[], flags: Flags) => {
      const input = { ...flags, toTeam, message: await readMessage(words) };
      if (!flags.async) return void (await followJob(sendMessage, input));
      const reply = await call(sendMessage, { ...input, timeout: -1 });
      if (flags.json) return printReply(reply);
      print(reply.jobId);
      note(`Wait for it with: iris job ${reply.jobId} --wait`);
    },
  );
}
