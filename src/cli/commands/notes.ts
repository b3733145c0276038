// `iris notify` and `iris inbox`: leave a note for a team, and read the current team's notes.
import type { Command } from 'commander';
import { notifyTeam, readInbox } from '../../operations/notes.ts';
import { type Flags, withFrom } from '../flags.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import { MESSAGE_HELP, readMessage } from '../message.ts';
import { applyStyle, formatAge, print, printInfo, printReply, printStyled, warn } from '../output.ts';

async function notify(toTeam: string, words: string[], flags: Flags): Promise<void> {
  const reply = await callOperation(notifyTeam, { ...flags, toTeam, message: await readMessage(words) });
  if (reply.refused.length > 0) process.exitCode = 1;
  if (flags.json) return printReply(reply);
  print(`Left a note for ${reply.notified.join(', ')}.`);
  for (const { error } of reply.refused) warn(error?.message);
}

async function inbox(flags: Flags): Promise<void> {
  const reply = await callOperation(readInbox, flags);
  if (flags.json) return printReply(reply);
  for (const { from, createdAt, message } of reply.notes) {
    printStyled(applyStyle('bold', `From ${from}, ${formatAge(createdAt)} ago`));
    print(`${message.trimEnd()}\n`);
  }
  if (reply.notes.length === 0) {
    printInfo(`${reply.team} has no unread notes.`);
  } else if (reply.next) {
    printInfo(reply.next);
  }
}

export function register(program: Command): void {
  const notifyCommand = program
    .command('notify')
    .description('Leave a note for a team, without calling a model')
    .argument('<team>', "A team's name, @workspace or '*'")
    .argument('[message...]', MESSAGE_HELP);
  withFrom(withFlagsOf(notifyCommand, notifyTeam, ['toTeam', 'message'])).action(notify);

  const inboxCommand = program.command('inbox').description("Show the current team's notes, and mark them as read");
  withFrom(withFlagsOf(inboxCommand, readInbox, [])).action(inbox);
}
