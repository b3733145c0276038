// Shows a job in the terminal: its progress while it runs, and its result when it ends.

import { formatDuration } from '../base/duration.ts';
import { escapeLineBreaks, plural, printable } from '../base/text.ts';
import { isInsideAgent } from '../hosts/environment.ts';
import type { GroupReply } from '../jobs/group-reply.ts';
import { formatDiffStat } from '../jobs/labels.ts';
import { describeEvent, type JobReply } from '../jobs/reply.ts';
import type { HubLine } from '../link/protocol.ts';
import type { Operation } from '../operations/define.ts';
import { jobResult } from '../operations/jobs.ts';
import type { Denial, JobEvent } from '../store/job.ts';
import { EXIT_INTERRUPTED } from './exit-codes.ts';
import type { Flags } from './flags.ts';
import { callOperation } from './hub-client.ts';
import { applyStyle, formatUsd, print, printError, printInfo, printReply, printStyled, warn } from './output.ts';
import { formatDecisionHint, promptForDecision, writeRequest } from './requests.ts';

/** Prints a running job's events. */
class ProgressPrinter {
  /** On a terminal the text appears as it is written. In a pipe, stdout gets only the answer. */
  readonly #streamsText: boolean;
  /** The text since the agent's last step. Whether it is the answer is not known until the job ends. */
  #text = '';

  constructor(streamsText: boolean) {
    this.#streamsText = streamsText;
  }

  show(event: JobEvent): void {
    if (event.type === 'text') {
      const text = this.#text ? event.text : event.text.trimStart();
      this.#text += text;
      if (this.#streamsText) process.stdout.write(printable(text));
      return;
    }
    if (['status', 'tool_result', 'request'].includes(event.type)) return;
    if ('about' in event && event.about === 'context') return;
    if (this.#text && !this.#streamsText) printInfo(this.#text);
    this.endText();
    printInfo(`· ${describeEvent(event)}`);
  }

  /** Whether `answer` has just been streamed to the terminal, and so need not be printed again. */
  hasShown(answer: string): boolean {
    return this.#streamsText && this.#text !== '' && this.#text.trimEnd().endsWith(answer.trim());
  }

  /** Finishes the current block of text, ending its last line if necessary. */
  endText(): void {
    if (this.#streamsText && this.#text && !this.#text.endsWith('\n')) print('');
    this.#text = '';
  }
}

function printChanges({ jobId, changedFiles, diffStat, isUndone }: JobReply): void {
  if (changedFiles) printInfo(`Changed: ${escapeLineBreaks(changedFiles.join(', '))}`);
  if (!diffStat) return;
  printInfo(`${formatDiffStat(diffStat)}${isUndone ? ', undone' : ''}`, 'none');
  printInfo(`  To see it: iris diff ${jobId}`);
  printInfo(isUndone ? `  To bring it back: iris redo ${jobId}` : `  To take it back: iris undo ${jobId}`);
}

/** Names each denied call once, followed by the reason. */
function printDenials(denials: Denial[]): void {
  for (const reason of new Set(denials.map((denial) => denial.reason))) {
    const calls = denials
      .filter((denial) => denial.reason === reason)
      .map(({ tool, summary }) => `${tool}: ${summary}`);
    for (const call of new Set(calls)) warn(`Not run: ${call}`);
    printInfo(`  ${reason}`);
  }
}

/** Prints everything about a job except its answer, on stderr. */
function printSummary(reply: JobReply): void {
  const { jobId, status, to, duration, costUsd, denied = [], error, notice, nextOffset } = reply;
  printChanges(reply);
  warn(reply.parseError);
  printDenials(denied);
  warn(notice);
  if (reply.request) {
    writeRequest(reply.request, process.stderr);
    printInfo(isInsideAgent() ? (reply.next ?? '') : formatDecisionHint(reply.request), 'yellow');
  }
  if (nextOffset !== undefined) {
    printInfo(`The answer was truncated. For the rest: iris job ${jobId} --offset ${nextOffset}`);
  }
  for (const { agent, error: cause } of reply.attempts?.slice(0, -1) ?? []) {
    warn(`${agent} was passed over: ${cause?.message.split('\n')[0]}`);
  }
  const details = [
    to,
    reply.attempts && reply.agent,
    reply.cached ? 'cached' : status,
    duration === undefined ? undefined : formatDuration(duration),
    formatUsd(costUsd),
    `job ${jobId}`,
  ];
  printInfo(details.filter(Boolean).join(' · '));
  if (reply.followUp) printInfo(`Its question was answered, in job ${reply.followUp}.`);
  if (error) printError(error);
  if (['queued', 'running', 'waiting'].includes(status)) printInfo(`Wait for it with: iris job ${jobId} --wait`);
}

function printSection(heading: string, text = ''): void {
  printStyled(applyStyle('bold', `## ${heading}`));
  print(`${text.trim() || '(no answer)'}\n`);
}

/** Prints the answers of a broadcast, or the rounds of a dialogue. */
function printGroup({ results = [], aggregated, conversation = [], kind, resolved, rounds }: GroupReply): void {
  for (const result of aggregated ? [...results, aggregated] : results) {
    const heading = result === aggregated ? `Merged by ${result.to}` : result.to;
    printSection(heading, result.response ?? result.partialResponse);
    const { error, denied, changedFiles, parseError, notice } = result;
    if (error || denied?.length || changedFiles || parseError || notice) printSummary(result);
  }
  for (const { round, team, message } of conversation) printSection(`${team}, round ${round}`, message);
  if (kind === 'dialogue' && resolved !== undefined) {
    printInfo(`${resolved ? 'Resolved in' : 'Not resolved after'} ${plural(rounds ?? 0, 'round')}.`);
  }
}

function formatAnswer(reply: JobReply): string {
  if ('parsed' in reply) return JSON.stringify(reply.parsed, null, 2);
  return reply.response ?? reply.partialResponse ?? '';
}

/** Whether the job, or one of its member jobs, failed, was cancelled or returned JSON that could not be parsed. */
function hasFailure(reply: GroupReply): boolean {
  const jobs = [reply, ...(reply.results ?? []), ...(reply.aggregated ? [reply.aggregated] : [])];
  return jobs.some(({ status, parseError }) => status === 'failed' || status === 'cancelled' || parseError);
}

/** Calls an operation that returns a job, and shows that job. Sets the exit code to 1 if any part of the job failed. */
export async function followJob(
  operation: Operation<string, Operation['input'], GroupReply>,
  input: Flags,
): Promise<JobReply> {
  const expectsJsonAnswer = input.schema !== undefined || input.responseFormat === 'json';
  const streamsText =
    !input.json && process.stdout.isTTY === true && input.maxChars === undefined && !expectsJsonAnswer;
  const progress = new ProgressPrinter(streamsText);
  let followedJobId: string | undefined;
  const detachAndExit = (): never => {
    progress.endText();
    printInfo(
      `\nThe job keeps running. Follow it with \`iris job ${followedJobId} --wait\`, or stop it with \`iris cancel ${followedJobId}\`.`,
    );
    process.exit(EXIT_INTERRUPTED);
  };
  const onLine = ({ jobId, event }: HubLine): void => {
    if (event) progress.show(event);
    if (jobId && !followedJobId) process.once('SIGINT', detachAndExit);
    followedJobId ??= jobId;
  };

  const { from, timeout, offset, maxChars = Number.MAX_SAFE_INTEGER } = input;
  let reply = await callOperation(operation, { ...input, maxChars }, onLine);
  // When the job raises a request, a script or an agent gets the reply at once. For a person, the command
  // prompts or waits.
  const waitsForDecisions = Number(timeout ?? 0) === 0 && !isInsideAgent() && (!input.json || input.wait === true);
  while (reply.request && waitsForDecisions) {
    progress.endText();
    const keepWaiting = await promptForDecision(reply.request);
    if (!keepWaiting) detachAndExit();
    reply = await callOperation(jobResult, { jobId: reply.jobId, from, timeout, offset, maxChars }, onLine);
  }
  process.off('SIGINT', detachAndExit);

  const answer = formatAnswer(reply);
  const isAnswerShown = progress.hasShown(answer);
  progress.endText();
  if (input.json) {
    printReply(reply);
  } else {
    if (answer && !isAnswerShown) print(answer.replace(/\n$/, ''));
    printGroup(reply);
    printSummary(reply);
  }
  if (hasFailure(reply)) process.exitCode = 1;
  return reply;
}
