// Shows a request to the person at the terminal, and asks for a decision.

import { setTimeout as sleep } from 'node:timers/promises';
import { errorBody } from '../base/errors.ts';
import { logIgnored } from '../base/ignored.ts';
import { plural, printable } from '../base/text.ts';
import { formatChain } from '../jobs/guards.ts';
import { decideRequest } from '../operations/decide.ts';
import { audit, listRequests } from '../operations/requests.ts';
import { describeRequest } from '../requests/action.ts';
import { describeOutcome } from '../requests/outcome.ts';
import type { RequestView } from '../requests/request.ts';
import { toOneRow, toRows, wrapLine } from '../requests/rows.ts';
import { callOperation } from './hub-client.ts';
import { applyStyle, canPrompt, formatRoundedDuration, printInfo, type Style, warn } from './output.ts';

const POLL_MS = 500;
const MAX_SCOPE_COLUMNS = 40;
const MIN_COLUMNS = 20;
/** How far back in the audit log to look for a request that has only just been decided. */
const RECENT_DECISIONS = 500;
/** The value of the "Something else" choice. The NUL keeps it apart from the agent's own options. */
const OTHER_ANSWER = '\0other';

/** The most rows that the prompt for an approval takes. */
const PROMPT_ROWS = 10;
const SHOW_MORE = {};

interface Choice {
  value: object;
  label: string;
}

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

/** The rows that show a request, with their styles applied. */
function formatRequest(request: RequestView, stream: NodeJS.WriteStream): string[] {
  const { requestId, team, chain, task, tool, warning, questions, expiresAt } = request;
  // A row that the terminal wrapped would begin without a bar.
  const columns = stream.isTTY ? Math.max(stream.columns || 80, MIN_COLUMNS) : Number.POSITIVE_INFINITY;
  const rows: string[] = [];
  const add = (style: Style, texts: string[]): void => {
    for (const text of texts) rows.push(applyStyle(style, text, stream));
  };
  add('bold', wrapLine(questions ? `${team} has a question` : describeRequest(tool ?? 'a tool', chain), columns));
  add('dim', wrapLine(`${formatChain(chain)} · request ${requestId} · ${formatTimeLeft(expiresAt)} left`, columns));
  if (task) add('dim', [toOneRow(`Task: ${task}`, columns)]);
  if (warning) add('yellow', wrapLine(warning, columns));
  const isDiff = tool === 'Edit' || tool === 'Write';
  for (const line of getBodyLines(request)) add(isDiff ? getDiffLineStyle(line) : 'none', toRows(line, columns));
  return rows;
}

export function writeRequest(request: RequestView, stream: NodeJS.WriteStream): void {
  stream.write(`${formatRequest(request, stream).join('\n')}\n`);
}

/** Returns the commands with which the user can decide a request. */
export function formatDecisionHint(
  request: Pick<RequestView, 'requestId' | 'kind' | 'scope' | 'jobScope' | 'jobId'>,
): string {
  const { requestId, kind, scope, jobScope, jobId } = request;
  if (kind === 'question') return `iris answer ${requestId} <text>   or   iris deny ${requestId}`;
  const flags = [jobScope && '--job', scope && '--for 1h'].filter(Boolean).join(' | ');
  return `iris approve ${requestId}${flags && ` [${flags}]`}   or   iris deny ${requestId}${jobId ? ' [--stop]' : ''}`;
}

/** The first is selected, so that an Enter that was typed ahead allows nothing. */
function listChoices({ scope, jobScope, jobId, tool }: RequestView, rowsLeft: number): Choice[] {
  const isWhole = rowsLeft <= 0;
  const choices: Choice[] = [
    { value: { decision: 'deny' }, label: 'Deny' },
    isWhole
      ? { value: { decision: 'allow' }, label: 'Allow once' }
      : { value: SHOW_MORE, label: `Show more (${plural(rowsLeft, 'line')} left)` },
  ];
  // A job's edits can be allowed unread, because they can be reviewed and undone afterwards.
  if (jobScope && (isWhole || tool !== 'Bash')) {
    choices.push({ value: { decision: 'allow', job: true }, label: `Allow for this job: ${jobScope}` });
  }
  if (scope && isWhole) {
    const label = `Allow for the next hour: ${toOneRow(scope, MAX_SCOPE_COLUMNS)}`;
    choices.push({ value: { decision: 'allow', for: '1h' }, label });
  }
  if (jobId) choices.push({ value: { decision: 'deny', stop: true }, label: 'Deny and stop the job' });
  return choices;
}

/** Shows the request one screen at a time, each with a prompt. Returns undefined if a prompt was cancelled. */
async function promptForApproval(request: RequestView, signal: AbortSignal): Promise<object | undefined> {
  const { select } = await import('@clack/prompts');
  const output = process.stderr;
  const rows = formatRequest(request, output);
  const rowsPerScreen = Math.max((output.rows || 24) - PROMPT_ROWS, 1);
  for (;;) {
    output.write(`${rows.splice(0, rowsPerScreen).join('\n')}\n`);
    const message = rows.length > 0 ? 'There is more to read.' : 'Allow it?';
    const choice = await select<object>({ output, signal, message, options: listChoices(request, rows.length) });
    if (choice !== SHOW_MORE) return typeof choice === 'symbol' ? undefined : choice;
  }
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
  if (!canPrompt() || request.questions) writeRequest(request, process.stderr);
  if (!canPrompt()) {
    printInfo(`Waiting. In another terminal: ${formatDecisionHint(request)}`, 'yellow');
    return true;
  }
  // The prompt and the polling run side by side, and whichever ends first cancels the other.
  const controller = new AbortController();
  const { signal } = controller;
  const { requestId, questions } = request;
  waitUntilClosed(requestId, signal)
    .catch((error: unknown) => {
      if (!signal.aborted) logIgnored('checking whether a request is still open', error);
    })
    .finally(() => controller.abort());
  const decision = questions ? await promptForAnswers(questions, signal) : await promptForApproval(request, signal);
  const wasDecidedElsewhere = signal.aborted;
  controller.abort();
  if (wasDecidedElsewhere) {
    const { decisions } = await callOperation(audit, { limit: RECENT_DECISIONS });
    const record = decisions.find((decision) => decision.requestId === requestId);
    const isDecided = record?.by === 'person' || record?.by === 'agent';
    printInfo(`${isDecided ? 'The request was decided elsewhere. ' : ''}${describeOutcome(record)}`);
    return true;
  }
  if (!decision) return false;
  await callOperation(decideRequest, { ...decision, requestId }).catch((error: unknown) =>
    warn(errorBody(error).message),
  );
  return true;
}
