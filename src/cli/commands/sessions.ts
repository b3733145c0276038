// `iris sessions` and `iris fork`: list a team's conversations, and open a copy of one in the agent's own interface.
import type { Command } from 'commander';
import { quote } from 'shlex';
import { listSessions, sessionFork } from '../../operations/conversations.ts';
import { type Flags, withFrom } from '../flags.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import { formatAge, print, printInfo, printReply, printTable, warn } from '../output.ts';

async function showSessions(team: string, flags: Flags): Promise<void> {
  const reply = await callOperation(listSessions, { ...flags, team });
  if (flags.json) return printReply(reply);
  warn(reply.notice);
  if (reply.sessions.length === 0) return printInfo('No conversations.');
  const rows = reply.sessions.map((session) => [
    session.sessionId,
    session.agent,
    session.from ?? '(direct)',
    formatAge(session.updatedAt),
    session.preview,
  ]);
  printTable(['SESSION', 'AGENT', 'FROM', 'AGE', 'MESSAGE'], rows);
  printInfo(`To continue one: iris ask ${quote(team)} --session <id> "..."`);
}

async function fork(toTeam: string, flags: Flags): Promise<void> {
  const reply = await callOperation(sessionFork, { ...flags, toTeam });
  if (flags.json) return printReply(reply);
  warn(reply.notice);
  printInfo(reply.openedBy ? `Opened with ${reply.openedBy}:` : 'To open the copy, run:');
  print(reply.host ? reply.command : `cd ${quote(reply.path)} && ${reply.command}`);
}

export function register(program: Command): void {
  const sessionsCommand = program.command('sessions').description("List a team's conversations").argument('<team|dir>');
  withFlagsOf(sessionsCommand, listSessions, ['team']).action(showSessions);
  const forkCommand = program
    .command('fork')
    .description('Open a copy of your conversation with a team')
    .argument('<team|dir>');
  withFrom(withFlagsOf(forkCommand, sessionFork, ['toTeam'])).action(fork);
}
