import type { Command } from 'commander';
import { quote } from 'shlex';
import { listSessions, sessionFork } from '../../operations/conversations.ts';
import { type Flags, withFrom } from '../flags.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { age, note, print, printReply, printTable, warn } from '../output.ts';

async function showSessions(team: string, flags: Flags): Promise<void> {
  const reply = await call(listSessions, { ...flags, team });
  if (flags.json) return printReply(reply);
  warn(reply.notice);
  if (reply.sessions.length === 0) return note('No conversations.');
  const rows = reply.sessions.map((one) => [
    one.sessionId,
    one.agent,
    one.from ?? '(direct)',
    age(one.updatedAt),
    one.preview,
  ]);
  printTable(['SESSION', 'AGENT', 'FROM', 'AGE', 'MESSAGE'], rows);
  note(`Go on with one: iris ask ${quote(team)} --session <id> "..."`);
}

async function fork(toTeam: string, flags: Flags): Promise<void> {
  const reply = await call(sessionFork, { ...flags, toTeam });
  if (flags.json) return printReply(reply);
  warn(reply.notice);
  note(reply.openedBy ? `Opened with ${reply.openedBy}:` : 'To open the copy, run:');
  print(reply.host ? reply.command : `cd ${quote(reply.path)} && ${reply.command}`);
}

export function register(program: Command): void {
  const list = program.command('sessions').description("List a team's conversations").argument('<team|dir>');
  withFlagsOf(list, listSessions, ['team']).action(showSessions);
  const copy = program
    .command('fork')
    .description('Open a copy of your conversation with a team')
    .argument('<team|dir>');
  withFrom(withFlagsOf(copy, sessionFork, ['toTeam'])).action(fork);
}
