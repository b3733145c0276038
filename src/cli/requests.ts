// Shows a request to the person at the terminal, and asks for a decision.

import { setTimeout as sleep } from 'node:timers/promises';
import { ignore } from '../base/async.ts';
import { formatDuration } from '../base/duration.ts';
import { errorBody } from '../base/errors.ts';
import { printable } from '../base/text.ts';
import { showChain } from '../jobs/guards.ts';
import { listRequests, settleRequest } from '../operations/requests.ts';
import type { RequestView } from '../requests/request.ts';
import { call } from './hub-client.ts';
import { note, paint, warn } from './output.ts';

const POLL_MS = 500;
const OTHER = '\0other';

export const timeLeft = (until: number): string =>
  formatDuration(Math.max(1, Math.round((until - Date.now()) / 1000)) * 1000);

export function writeRequest(request: RequestView, stream: NodeJS.WriteStream): void {
  const { requestId, team, chain, tool, detail, summary, questions, expiresAt } = request;
  const line = (style: Parameters<typeof paint>[0], text: string): void =>
    void stream.write(`${paint(style, text, stream)}\n`);
  line('bold', `${team} ${questions ? 'has a question' : `wants to use ${tool ?? 'a tool'}`}`);
  line('dim', `${showChain(chain)} · request ${requestId} · ${timeLeft(expiresAt)} left`);
  const body =
    questions?.flatMap(({ question, options }) => [
      ...question.split('\n'),
      ...options.map((option) => `  · ${option}`),
    ]) ?? (detail ?? summary).split('\n');
  const isDiff = tool === 'Edit' || tool === 'Write';
  // The bar keeps an agent's text from passing for Iris's own.
  for (const text of body) {
    line(isDiff && text[0] === '+' ? 'green' : isDiff && text[0] === '-' ? 'red' : 'none', `│ ${text}`);
  }
}

export const howToSettle = ({ requestId, kind }: Pick<RequestView, 'requestId' | 'kind'>): string =>
  `${kind === 'question' ? `iris answer ${requestId} <text>` : `iris approve ${requestId} [--for 1h]`}   or   iris deny ${requestId}`;

/** Nothing, when the prompt was given up. */
async function prompt({ questions, scope = '' }: RequestView, signal: AbortSignal): Promise<object | undefined> {
  const { select, text } = await import('@clack/prompts');
  const common = { output: process.stderr, signal };
  if (!questions) {
    const options = [
      { value: { decision: 'deny' }, label: 'Deny' },
      { value: { decision: 'allow' }, label: 'Allow' },
      {
        value: { decision: 'allow', for: '1h' },
        label: `Allow, and for an hour ${printable(scope.split('\n')[0]?.slice(0, 80) ?? '')}`,
      },
    ];
    const choice = await select<object>({ ...common, message: 'Allow it?', options });
    return typeof choice === 'symbol' ? undefined : choice;
  }
  const answers: string[] = [];
  for (const { question, options } of questions) {
    const choices = [
      ...options.map((value) => ({ value, label: printable(value) })),
      { value: OTHER, label: 'Something else' },
    ];
    let answer = await select({ ...common, message: printable(question), options: choices });
    if (answer === OTHER) {
      answer = await text({
        ...common,
        message: 'Your answer',
        validate: (typed) => (typed?.trim() ? undefined : 'Type it.'),
      });
    }
    if (typeof answer === 'symbol') return undefined;
    answers.push(answer);
  }
  return { answer: answers.join('\n') };
}

async function whileOpen(requestId: string, signal: AbortSignal): Promise<void> {
  do await sleep(POLL_MS, undefined, { signal });
  while ((await call(listRequests, {})).requests.some((open) => open.requestId === requestId));
}

/** Returns once the person has decided, or has been told how to. False: they pressed Ctrl-C. */
export async function putToTerminal(request: RequestView): Promise<boolean> {
  writeRequest(request, process.stderr);
  if (!process.stdin.isTTY || !process.stderr.isTTY) {
    note(`Waiting. In another terminal: ${howToSettle(request)}`, 'yellow');
    return true;
  }
  const over = new AbortController();
  whileOpen(request.requestId, over.signal)
    .catch(ignore)
    .finally(() => over.abort());
  const decision = await prompt(request, over.signal);
  const settledElsewhere = over.signal.aborted;
  over.abort();
  if (settledElsewhere) {
    note('It was settled elsewhere, or ran out of time.');
  } else if (decision) {
    await call(settleRequest, { ...decision, requestId: request.requestId }).catch((error: unknown) =>
      warn(errorBody(error).message),
    );
  }
  return settledElsewhere || decision !== undefined;
}
