// Shows a job in the terminal, as it runs and when it has ended.

import { formatDuration } from '../base/duration.ts';
import { plural, printable } from '../base/text.ts';
import { isInsideAgent } from '../hosts/environment.ts';
import type { GroupReply } from '../jobs/group-reply.ts';
import { describeEvent, type JobReply } from '../jobs/reply.ts';
import type { HubLine } from '../link/protocol.ts';
import type { Operation } from '../operations/define.ts';
import { jobResult } from '../operations/jobs.ts';
import type { JobEvent } from '../store/job.ts';
import type { Flags } from './flags.ts';
import { call } from './hub-client.ts';
import { dollars, note, paint, print, printError, printPainted, printReply, warn } from './output.ts';
import { howToSettle, putToTerminal, writeRequest } from './requests.ts';

const INTERRUPTED = 130;

class Follower {
  /** On a terminal the text appears as it is written. In a pipe, stdout gets the answer alone. */
  readonly #live: boolean;
  /** The text since the agent's last step. Until the job ends, nobody knows whether it is the answer. */
  #text = '';

  constructor(live: boolean) {
    this.#live = live;
  }

  show(event: JobEvent): void {
    if (event.type === 'text') {
      const text = this.#text ? event.text : event.text.trimStart();
      this.#text += text;
      if (this.#live) process.stdout.write(printable(text));
    } else if (
      !['status', 'tool_result', 'request'].includes(event.type) &&
      !('about' in event && event.about === 'context')
    ) {
      if (this.#text && !this.#live) note(this.#text);
      this.endLine();
      note(`· ${describeEvent(event)}`);
    }
  }

  /** Says whether the terminal shows this text already. */
  endLine(answer = ''): boolean {
    const shown = this.#live && this.#text !== '' && this.#text.trimEnd().endsWith(answer.trim());
    if (this.#live && this.#text && !this.#text.endsWith('\n')) print('');
    this.#text = '';
    return shown;
  }
}

function printEnd(reply: JobReply): void {
  const { jobId, status, to, duration, costUsd, denied = [], error, notice, nextOffset, changedFiles } = reply;
  if (changedFiles) note(`Changed: ${changedFiles.join(', ')}`);
  warn(reply.parseError);
  for (const reason of new Set(denied.map((denial) => denial.reason))) warn(`Denied: ${reason}`);
  warn(notice);
  if (reply.request) writeRequest(reply.request, process.stderr);
  if (reply.request) note(isInsideAgent() ? (reply.next ?? '') : howToSettle(reply.request), 'yellow');
  if (nextOffset !== undefined) note(`Cut short. For the rest: iris job ${jobId} --offset ${nextOffset}`);
  for (const { agent, error: cause } of reply.attempts?.slice(0, -1) ?? []) {
    warn(`${agent} was passed over: ${cause?.message.split('\n')[0]}`);
  }
  const facts = [
    to,
    reply.attempts && reply.agent,
    reply.cached ? 'cached' : status,
    duration === undefined ? undefined : formatDuration(duration),
    dollars(costUsd),
    `job ${jobId}`,
  ];
  note(facts.filter(Boolean).join(' · '));
  if (reply.followUp) note(`Its question was answered, in job ${reply.followUp}.`);
  if (error) printError(error);
  if (['queued', 'running', 'waiting'].includes(status)) note(`Wait for it with: iris job ${jobId} --wait`);
}

function printPart(heading: string, text = ''): void {
  printPainted(paint('bold', `## ${heading}`));
  print(`${text.trim() || '(no answer)'}\n`);
}

function printGroup({ results = [], aggregated, conversation = [], kind, resolved, rounds }: GroupReply): void {
  for (const result of aggregated ? [...results, aggregated] : results) {
    printPart(result === aggregated ? `Merged by ${result.to}` : result.to, result.response ?? result.partialResponse);
    if (result.error || result.denied?.length || result.changedFiles || result.parseError) printEnd(result);
  }
  for (const { round, team, message } of conversation) printPart(`${team}, round ${round}`, message);
  if (kind === 'dialogue' && resolved !== undefined) {
    note(`${resolved ? 'Resolved in' : 'Not resolved after'} ${plural(rounds ?? 0, 'round')}.`);
  }
}

/** Calls an operation that gives a job, and shows that job. The exit code is 1 if it, or a part of it, failed or was cancelled. */
export async function followJob(
  operation: Operation<string, Operation['input'], GroupReply>,
  input: Flags,
): Promise<JobReply> {
  const wantsJson = input.schema !== undefined || input.responseFormat === 'json';
  const follower = new Follower(
    !input.json && process.stdout.isTTY === true && input.maxChars === undefined && !wantsJson,
  );
  let following: string | undefined;
  const leave = (): never => {
    follower.endLine();
    note(
      `\nThe job goes on. Follow it with \`iris job ${following} --wait\`, or stop it with \`iris cancel ${following}\`.`,
    );
    process.exit(INTERRUPTED);
  };
  const onLine = ({ jobId, event }: HubLine): void => {
    if (event) follower.show(event);
    if (jobId && !following) process.once('SIGINT', leave);
    following ??= jobId;
  };
  const { from, timeout, offset, maxChars = Number.MAX_SAFE_INTEGER } = input;
  let reply = await call(operation, { ...input, maxChars }, onLine);
  // A script or an agent that asked is told of a request at once. A person is asked, or is waited for.
  const staysOn = Number(timeout ?? 0) === 0 && !isInsideAgent() && (!input.json || input.wait === true);
  while (reply.request && staysOn) {
    follower.endLine();
    if (!(await putToTerminal(reply.request))) leave();
    reply = await call(jobResult, { jobId: reply.jobId, from, timeout, offset, maxChars }, onLine);
  }
  process.off('SIGINT', leave);
  const text =
    'parsed' in reply ? JSON.stringify(reply.parsed, null, 2) : (reply.response ?? reply.partialResponse ?? '');
  const shown = follower.endLine(text);
  if (input.json) {
    printReply(reply);
  } else {
    if (text && !shown) print(text.replace(/\n$/, ''));
    printGroup(reply);
    printEnd(reply);
  }
  const parts = [reply, ...(reply.results ?? []), ...(reply.aggregated ? [reply.aggregated] : [])];
  if (parts.some(({ status, parseError }) => status === 'failed' || status === 'cancelled' || parseError)) {
    process.exitCode = 1;
  }
  return reply;
}
