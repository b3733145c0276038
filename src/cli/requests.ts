// Shows a request to the person at the terminal, and asks for a decision.

import { setTimeout as sleep } from 'node:timers/promises';
import { errorBody } from '../base/errors.ts';
import { logIgnored } from '../base/ignored.ts';
import { printable } from '../base/text.ts';
import { formatChain } from '../jobs/guards.ts';
import { decideRequest, listRequests } from '../operations/requests.ts';
import { describeAction } from '../requests/action.ts';
import type { RequestView } from '../requests/request.ts';
import { callOperation } from './hub-client.ts';
import { applyStyle, formatRoundedDuration, printInfo, type Style, warn } from './output.ts';

const POLL_MS = 500;
const MAX_SCOPE_CHARS = 80;
/** The value of the "Something else" choice. The NUL keeps it apart from the agent's own options. */
const OTHER_ANSWER = '\0other';

export const formatTimeLeft = (expiresAt: number): string => formatRoundedDuration(expiresAt - Date.now());

function getBodyLines({ questions, detail, summary }: RequestView): string[] {
  if (!questions) return (detail ?? summary).split('\n');
  return questions.flatMap(({ question, options }) => [
    ...question.split('\n'),
    ...options.map((option) => `  · ${option}`),
  ]);
}

function getDiffLineStyle(line: string): Style {
  if (line.startsWith('+')) return 'green';
  if (line.startsWith('-')) return 'red';
  return 'none';
}

export function writeRequest(request: RequestView, stream: NodeJS.WriteStream): void {
  const { requestId, team, chain, tool, questions, expiresAt } = request;
  const writeLine = (style: Style, text: string): void => {
    stream.write(`${applyStyle(style, text, stream)}\n`);
  };
  const action = questions ? 'has a question' : describeAction(tool ?? 'a tool');
  writeLine('bold', `${team} ${action}`);
  writeLine('dim', `${formatChain(chain)} · request ${requestId} · ${formatTimeLeft(expiresAt)} left`);
  if (request.warning) writeLine('yellow', request.warning);
  const isDiff = tool === 'Edit' || tool === 'Write';
  for (const line of getBodyLines(request)) {
    // The bar keeps an agent's text from being mistaken for Iris's own.
    writeLine(isDiff ? getDiffLineStyle(line) : 'none', `│ ${line}`);
  }
}

/** Returns the commands with which the user can decide a request. */
export function formatDecisionHint({ requestId, kind }: Pick<RequestView, 'requestId' | 'kind'>): string {
  const accept = kind === 'question' ? `iris answer ${requestId} <text>` : `iris approve ${requestId} [--for 1h]`;
  return `${accept}   or   iris deny ${requestId}`;
}

/** Returns undefined if the prompt was cancelled. */
async function promptForApproval(scope: string, signal: AbortSignal): Promise<object | undefined> {
  const { select } = await import('@clack/prompts');
  const shortScope = printable(scope.split('\n')[0]?.slice(0, MAX_SCOPE_CHARS) ?? '');
  const options = [
    { value: { decision: 'deny' }, label: 'Deny' },
    { value: { decision: 'allow' }, label: 'Allow' },
    { value: { decision: 'allow', for: '1h' }, label: `Allow, and for the next hour also allow ${shortScope}` },
  ];
  const choice = await select<object>({ output: process.stderr, signal, message: 'Allow it?', options });
  return typeof choice === 'symbol' ? undefined : choice;
}

/** Returns undefined if a prompt was cancelled. */
async function promptForAnswers(
  questions: NonNullable<RequestView['questions']>,
  signal: AbortSignal,
): Promise<object | undefined> {
  const { select, text } = await import('@clack/prompts');
  const promptOptions = { output: process.stderr, signal };
  const answers: string[] = [];
  for (const { question, options } of questions) {
    const choices = [
      ...options.map((value) => ({ value, label: printable(value) })),
      { value: OTHER_ANSWER, label: 'Something else' },
    ];
    let answer = await select({ ...promptOptions, message: printable(question), options: choices });
    if (answer === OTHER_ANSWER) {
      answer = await text({
        ...promptOptions,
        message: 'Your answer',
        validate: (input) => (input?.trim() ? undefined : 'Type an answer.'),
      });
    }
    if (typeof answer === 'symbol') return undefined;
    answers.push(answer);
  }
  return { answer: answers.join('\n') };
}

/** Polls the hub until the request has been decided or has expired. */
async function waitUntilClosed(requestId: string, signal: AbortSignal): Promise<void> {
  for (;;) {
    await sleep(POLL_MS, undefined, { signal });
    const { requests } = await callOperation(listRequests, {});
    if (!requests.some((request) => request.requestId === requestId)) return;
  }
}

/**
 * Shows a request and prompts for a decision. Without a terminal, prints the commands that decide it instead.
 * Returns false if the user pressed Ctrl-C.
 */
export async function promptForDecision(request: RequestView): Promise<boolean> {
  writeRequest(request, process.stderr);
  if (!process.stdin.isTTY || !process.stderr.isTTY) {
    printInfo(`Waiting. In another terminal: ${formatDecisionHint(request)}`, 'yellow');
    return true;
  }
  // The prompt and the polling run side by side, and whichever ends first cancels the other.
  const controller = new AbortController();
  const { signal } = controller;
  const { requestId, questions, scope = '' } = request;
  waitUntilClosed(requestId, signal)
    .catch((error: unknown) => {
      if (!signal.aborted) logIgnored('checking whether a request is still open', error);
    })
    .finally(() => controller.abort());
  const decision = questions ? await promptForAnswers(questions, signal) : await promptForApproval(scope, signal);
  const wasDecidedElsewhere = signal.aborted;
  controller.abort();
  if (wasDecidedElsewhere) {
    printInfo('The request was decided elsewhere, or timed out.');
    return true;
  }
  if (!decision) return false;
  await callOperation(decideRequest, { ...decision, requestId }).catch((error: unknown) =>
    warn(errorBody(error).message),
  );
  return true;
}
