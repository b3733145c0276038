// `iris chat`: a conversation with the supervisor, the agent that oversees all teams.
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
import { callOperation } from '../hub-client.ts';
import { MESSAGE_HELP, readMessage } from '../message.ts';
import { applyStyle, hasTerminal, print, printInfo, printReply, printStyled } from '../output.ts';

/** The caller is the same in every directory, so that the terminal and the dashboard share one conversation. */
const SUPERVISOR_SESSION = { from: HTTP_CALLER, toTeam: SUPERVISOR };
/** How many earlier exchanges are shown when an interactive chat starts. */
const RECENT_EXCHANGES = 3;
const MAX_HISTORY_EXCHANGES = 200;
const RESPONSE_PREVIEW_CHARS = 300;
const MAX_HISTORY_LINE_CHARS = 1000;

/**
 * Returns undefined after Ctrl-C or Ctrl-D. The terminal is released after each line, so that approval prompts can
 * use it.
 */
function readLine(history: string[]): Promise<string | undefined> {
  const line = deferred<string | undefined>();
  const readline = createInterface({ input: process.stdin, output: process.stdout, history });
  readline.on('close', () => line.resolve(undefined));
  readline.question(applyStyle('cyan', 'you › '), line.resolve);
  return line.promise.finally(() => readline.close());
}

async function chatInteractively({ readOnly }: Flags): Promise<void> {
  const { exchanges } = await callOperation(readConversation, {
    from: HTTP_CALLER,
    team: SUPERVISOR,
    limit: RECENT_EXCHANGES,
  });
  for (const { message, response = '' } of exchanges) {
    printInfo(`you › ${preview(message)}\n${preview(response, RESPONSE_PREVIEW_CHARS)}\n`);
  }
  printInfo('Ask what is running, or what failed today and why, or have a team woken. Ctrl-D ends the chat.');
  const history = exchanges.map(({ message }) => preview(message, MAX_HISTORY_LINE_CHARS)).reverse();
  for (;;) {
    const message = await readLine(history);
    if (message === undefined) break;
    if (message.trim()) await followJob(sendMessage, { ...SUPERVISOR_SESSION, message, readOnly });
  }
  print('');
  // A job that failed along the way has set the exit code, but the chat itself ended normally.
  process.exitCode = 0;
}

async function showHistory(flags: Flags): Promise<void> {
  const { exchanges } = await callOperation(readConversation, {
    from: HTTP_CALLER,
    team: SUPERVISOR,
    limit: MAX_HISTORY_EXCHANGES,
  });
  if (flags.json) return printReply({ exchanges });
  if (exchanges.length === 0) printInfo('Nothing has been said yet.');
  for (const { message, response, error, status } of exchanges) {
    printStyled(applyStyle('cyan', `you › ${message.trim()}`));
    print(`${response?.trim() ?? error?.message ?? `(${status})`}\n`);
  }
}

async function chat(words: string[], flags: Flags): Promise<void> {
  if (flags.history) return showHistory(flags);
  const isInteractive = words.length === 0 && hasTerminal() && !flags.json;
  const message = isInteractive ? undefined : await readMessage(words);
  if (flags.new) await callOperation(sessionReboot, SUPERVISOR_SESSION);
  if (isInteractive) return chatInteractively(flags);
  await followJob(sendMessage, { ...SUPERVISOR_SESSION, message, readOnly: flags.readOnly, json: flags.json });
}

export function register(program: Command): void {
  const command = program
    .command('chat')
    .summary('Talk to the supervisor about all teams')
    .description('Talk to the supervisor about all teams. In a terminal with no message, chats until you press Ctrl-D.')
    .argument('[message...]', MESSAGE_HELP)
    .option('--new', 'Start a new conversation')
    .option('--read-only', 'Let the supervisor only look, and change nothing')
    .option('--history', 'Print the conversation so far');
  withJson(command).action(chat);
}
