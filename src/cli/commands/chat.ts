import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { deferred } from '../../base/async.ts';
import { preview } from '../../base/text.ts';
import { SUPERVISOR } from '../../config/supervisor.ts';
import { HTTP_CALLER } from '../../operations/lookup.ts';
import { sendMessage } from '../../operations/messages.ts';
import { sessionReboot } from '../../operations/sessions.ts';
import { readConversation } from '../../operations/transcript.ts';
import { type Flags, withJson } from '../flags.ts';
import { followJob } from '../follow.ts';
import { call } from '../hub-client.ts';
import { MESSAGE_HELP, readMessage } from '../message.ts';
import { hasTerminal, note, paint, print, printPainted, printReply } from '../output.ts';

/** Whatever the directory, so that the terminal and the dashboard have one conversation. */
const WITH_SUPERVISOR = { from: HTTP_CALLER, toTeam: SUPERVISOR };
const RECALLED = 3;

/** Nothing, after Ctrl-C or Ctrl-D. The terminal is let go in between, for approvals. */
function readLine(history: string[]): Promise<string | undefined> {
  const typed = deferred<string | undefined>();
  const lines = createInterface({ input: process.stdin, output: process.stdout, history });
  lines.on('close', () => typed.resolve(undefined)).question(paint('cyan', 'you › '), typed.resolve);
  return typed.promise.finally(() => lines.close());
}

async function converse(): Promise<void> {
  const { exchanges } = await call(readConversation, { from: HTTP_CALLER, team: SUPERVISOR, limit: RECALLED });
  for (const { message, response = '' } of exchanges) note(`you › ${preview(message)}\n${preview(response, 300)}\n`);
  note('Ask what is running, or what failed today and why, or have a team woken. Ctrl-D ends the chat.');
  const history = exchanges.map(({ message }) => preview(message, 1000)).reverse();
  for (let message = await readLine(history); message !== undefined; message = await readLine(history)) {
    if (message.trim()) await followJob(sendMessage, { ...WITH_SUPERVISOR, message });
  }
  print('');
  process.exitCode = 0;
}

async function showHistory(flags: Flags): Promise<void> {
  const { exchanges } = await call(readConversation, { from: HTTP_CALLER, team: SUPERVISOR, limit: 200 });
  if (flags.json) return printReply({ exchanges });
  if (exchanges.length === 0) note('Nothing has been said yet.');
  for (const { message, response, error, status } of exchanges) {
    printPainted(paint('cyan', `you › ${message.trim()}`));
    print(`${response?.trim() ?? error?.message ?? `(${status})`}\n`);
  }
}

async function chat(words: string[], flags: Flags): Promise<void> {
  if (flags.history) return showHistory(flags);
  const isInteractive = words.length === 0 && hasTerminal() && !flags.json;
  const message = isInteractive ? undefined : await readMessage(words);
  if (flags.new) await call(sessionReboot, WITH_SUPERVISOR);
  if (isInteractive) return converse();
  await followJob(sendMessage, { ...WITH_SUPERVISOR, message, json: flags.json });
}

export function register(program: Command): void {
  const command = program
    .command('chat')
    .summary('Talk to the supervisor about all teams')
    .description('Talk to the supervisor about all teams. With no message, at a terminal, it goes on until Ctrl-D.')
    .argument('[message...]', MESSAGE_HELP)
    .option('--new', 'Start the conversation afresh')
    .option('--history', 'Print the conversation so far');
  withJson(command).action(chat);
}
