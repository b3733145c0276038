import type { Command } from 'commander';
import { notifyTeam, readInbox } from '../../operations/notes.ts';
import { type Flags, withFrom } from '../flags.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { MESSAGE_HELP, readMessage } from '../message.ts';
import { age, note, paint, print, printPainted, printReply, warn } from '../output.ts';

async function notify(toTeam: string, words: string[], flags: Flags): Promise<void> {
  const reply = await call(notifyTeam, { ...flags, toTeam, message: await readMessage(words) });
  if (reply.refused.length > 0) process.exitCode = 1;
  if (flags.json) return printReply(reply);
  print(`Left a note for ${reply.notified.join(', ')}.`);
  for (const { error } of reply.refused) warn(error?.message);
}

async function inbox(flags: Flags): Promise<void> {
  const reply = await call(readInbox, flags);
  if (flags.json) return printReply(reply);
  for (const { from, createdAt, message } of reply.notes) {
    printPainted(paint('bold', `From ${from}, ${age(createdAt)} ago`));
    print(`${message.trimEnd()}\n`);
  }
  if (reply.notes.length === 0) {
    note(`${reply.team} has no unread notes.`);
  } else if (reply.next) {
    note(reply.next);
  }
}

export function register(program: Command): void {
  const notifying = program
    .command('notify')
    .description('Leave a note for a team, with no model call')
    .argument('<team>', "A team's name, @workspace or '*'")
    .argument('[message...]', MESSAGE_HELP);
  withFrom(withFlagsOf(notifying, notifyTeam, ['toTeam', 'message'])).action(notify);

  const reading = program.command('inbox').description("Read this team's notes, which marks them read");
  withFrom(withFlagsOf(reading, readInbox, [])).action(inbox);
}
