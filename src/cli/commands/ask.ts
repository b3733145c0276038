// `iris ask` and `iris dialogue`: send a message to one or more teams, or have two teams talk to each other.
import type { Command } from 'commander';
import { isDirectory } from '../../base/paths.ts';
import type { GroupReply } from '../../jobs/group-reply.ts';
import type { Operation } from '../../operations/define.ts';
import { broadcastMessage, teamDialogue } from '../../operations/groups.ts';
import { isGroupSelector } from '../../operations/lookup.ts';
import { sendMessage } from '../../operations/messages.ts';
import { type Flags, withFrom } from '../flags.ts';
import { followJob } from '../follow.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import { MESSAGE_HELP, readMessage } from '../message.ts';
import { print, printInfo, printReply } from '../output.ts';

const ASYNC_OPTION = ['--async', "Print the job's id and exit, without waiting for the answer"] as const;

async function submitJob(operation: Operation<string, Operation['input'], GroupReply>, input: Flags): Promise<void> {
  if (!input.async) {
    await followJob(operation, input);
    return;
  }
  const reply = await callOperation(operation, { ...input, timeout: -1 });
  if (input.json) return printReply(reply);
  print(reply.jobId);
  printInfo(`Wait for it with: iris job ${reply.jobId} --wait`);
}

async function ask(to: string, words: string[], flags: Flags): Promise<void> {
  // A comma separates team names, unless it is part of a directory's path.
  const isBroadcast = isGroupSelector(to) || flags.aggregate !== undefined || (to.includes(',') && !isDirectory(to));
  const message = await readMessage(words);
  if (isBroadcast) return submitJob(broadcastMessage, { ...flags, toTeams: to, message });
  return submitJob(sendMessage, { ...flags, toTeam: to, message });
}

async function dialogue(requester: string, responder: string, words: string[], flags: Flags): Promise<void> {
  const topic = await readMessage(words);
  await submitJob(teamDialogue, { ...flags, requester, responder, topic });
}

export function register(program: Command): void {
  const askCommand = program
    .command('ask')
    .summary('Ask one or more teams, and show their progress')
    .description("Ask a team's agent, and show its progress. The answer goes to stdout, and everything else to stderr.")
    .argument(
      '<team|dir|@workspace>',
      "A team's name or any project's directory. For several teams: a,b or @workspace or '*'",
    )
    .argument('[message...]', MESSAGE_HELP)
    .option(...ASYNC_OPTION)
    .option('--aggregate <team>', 'When asking several teams, have this team merge their answers');
  withFrom(withFlagsOf(askCommand, sendMessage, ['toTeam', 'message', 'persist', 'ttlDays'])).action(ask);

  const dialogueCommand = program
    .command('dialogue')
    .description('Have two teams discuss a topic')
    .argument('<requester>', 'The team that raises the topic')
    .argument('<responder>', 'The team that answers first')
    .argument('[topic...]', MESSAGE_HELP)
    .option(...ASYNC_OPTION);
  withFrom(withFlagsOf(dialogueCommand, teamDialogue, ['requester', 'responder', 'topic'])).action(dialogue);
}
