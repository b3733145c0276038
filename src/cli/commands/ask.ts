import type { Command } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { isDirectory } from '../../base/paths.ts';
import type { GroupReply } from '../../jobs/group-reply.ts';
import type { Operation } from '../../operations/define.ts';
import { broadcastMessage, teamDialogue } from '../../operations/groups.ts';
import { isGroup } from '../../operations/lookup.ts';
import { sendMessage } from '../../operations/messages.ts';
import { type Flags, withFrom } from '../flags.ts';
import { followJob } from '../follow.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { MESSAGE_HELP, readMessage } from '../message.ts';
import { note, print, printReply } from '../output.ts';

const ASYNC = ['--async', "Print the job's id, and do not wait"] as const;

async function send(operation: Operation<string, Operation['input'], GroupReply>, input: Flags): Promise<void> {
  if (!input.async) return void (await followJob(operation, input));
  const reply = await call(operation, { ...input, timeout: -1 });
  if (input.json) return printReply(reply);
  print(reply.jobId);
  note(`Wait for it with: iris job ${reply.jobId} --wait`);
}

async function ask(to: string, words: string[], flags: Flags): Promise<void> {
  const isForMany = isGroup(to) || flags.aggregate !== undefined || (to.includes(',') && !isDirectory(to));
  const stray = Object.keys(flags).find((flag) => flag in sendMessage.input && !(flag in broadcastMessage.input));
  if (isForMany && stray) {
    throw new IrisError('invalid_input', `--${stray} is for a message to one team.`, 'Leave it out, or ask each team.');
  }
  const message = await readMessage(words);
  return isForMany
    ? send(broadcastMessage, { ...flags, toTeams: to, message })
    : send(sendMessage, { ...flags, toTeam: to, message });
}

export function register(program: Command): void {
  const asking = program
    .command('ask')
    .summary("Ask a team's agent, or several, and show what it does")
    .description("Ask a team's agent, and show what it does. The answer goes to stdout, and all else to stderr.")
    .argument(
      '<team|dir|@workspace>',
      "A team's name or any project's directory. For several: a,b or @workspace or '*'",
    )
    .argument('[message...]', MESSAGE_HELP)
    .option(...ASYNC)
    .option('--aggregate <team>', 'Have this team merge the answers of several');
  withFrom(withFlagsOf(asking, sendMessage, ['toTeam', 'message', 'persist', 'ttlDays'])).action(ask);

  const dialogue = program
    .command('dialogue')
    .description('Have two teams talk something through')
    .argument('<requester>', 'The team that raises it')
    .argument('<responder>', 'The team that answers first')
    .argument('[topic...]', MESSAGE_HELP)
    .option(...ASYNC);
  withFrom(withFlagsOf(dialogue, teamDialogue, ['requester', 'responder', 'topic'])).action(
    async (requester: string, responder: string, words: string[], flags: Flags) =>
      send(teamDialogue, { ...flags, requester, responder, topic: await readMessage(words) }),
  );
}
