// Shows a job in the terminal, as it runs and when it has ended.

import { formatDuration } from '../base/duration.ts';
import { describeEvent, type JobReply } from '../jobs/reply.ts';
import type { HubLine } from '../link/protocol.ts';
import type { Operation } from '../operations/define.ts';
import type { JobEvent } from '../store/job.ts';
import type { Flags } from './flags.ts';
import { call } from './hub-client.ts';
import { dollars, note, plain, print, printError, printReply, warn } from './output.ts';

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
      if (this.#live) process.stdout.write(plain(text));
    } else if (event.type !== 'status' && event.type !== 'tool_result') {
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
  const { jobId, status, to, duration, costUsd, denied = [], error, notice, nextOffset } = reply;
  for (const reason of new Set(denied.map((denial) => denial.reason))) warn(`Denied: ${reason}`);
  warn(notice);
  if (nextOffset !== undefined) note(`Cut short. For the rest: iris job ${jobId} --offset ${nextOffset}`);
  const facts = [
    to,
    status,
    duration === undefined ? undefined : formatDuration(duration),
    dollars(costUsd),
    `job ${jobId}`,
  ];
  note(facts.filter(Boolean).join(' · '));
  if (error) printError(error);
  if (['queued', 'running', 'waiting'].includes(status)) note(`Wait for it with: iris job ${jobId} --wait`);
}

/** Calls an operation that gives a job, and shows that job. The exit code is 1 if it failed or was cancelled. */
export async function followJob(
  operation: Operation<string, Operation['input'], JobReply>,
  input: Flags,
): Promise<JobReply> {
  const follower = new Follower(!input.json && process.stdout.isTTY === true && input.maxChars === undefined);
  const onLine = ({ jobId, event }: HubLine): void => {
    if (event) follower.show(event);
    if (!jobId) return;
    process.once('SIGINT', () => {
      follower.endLine();
      note(`\nThe job goes on. Follow it with \`iris job ${jobId} --wait\`, or stop it with \`iris cancel ${jobId}\`.`);
      process.exit(INTERRUPTED);
    });
  };
  const reply = await call(operation, { ...input, maxChars: input.maxChars ?? Number.MAX_SAFE_INTEGER }, onLine);
  const text = reply.response ?? reply.partialResponse ?? '';
  const shown = follower.endLine(text);
  if (input.json) printReply(reply);
  else {
    if (text && !shown) print(text.replace(/\n$/, ''));
    printEnd(reply);
  }
  if (reply.status === 'failed' || reply.status === 'cancelled') process.exitCode = 1;
  return reply;
}
