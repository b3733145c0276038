// The output of `iris watch`: several jobs interleaved in one scrolling terminal. An answer is streamed as it is
// written, and its line is broken when another job has something to show.
import { formatDuration } from '../base/duration.ts';
import { printable } from '../base/text.ts';
import { listJobLabels } from '../jobs/labels.ts';
import { describeEvent, type JobSummary } from '../jobs/reply.ts';
import type { WatchUpdate } from '../link/protocol.ts';
import { applyStyle, formatUsd, type Style } from './output.ts';
import { formatDecisionHint } from './requests.ts';

/** HH:MM:SS, in local time. */
const formatTime = (time: number): string => new Date(time).toTimeString().slice(0, 8);

export class WatchScreen {
  /** Whether each line starts with its team's name. */
  readonly #showsTeamNames: boolean;
  /** The job whose text was the last thing shown. */
  #streamingJobId: string | undefined;
  #isMidLine = false;
  /** The running jobs that have shown some text. */
  readonly #jobsWithText = new Set<string>();

  constructor(showsTeamNames: boolean) {
    this.#showsTeamNames = showsTeamNames;
  }

  /** Prints `text` as a single line. `prefix` must already be safe to print. */
  printLine(style: Style, text: string, prefix = ''): void {
    this.#switchTo(undefined);
    process.stdout.write(`${prefix}${applyStyle(style, text.replace(/\s*\n\s*/g, ' '))}\n`);
  }

  show(watched: WatchUpdate): void {
    if (watched.type === 'request') {
      const prefix = this.#teamPrefix(watched.team);
      this.printLine('yellow', `? ${watched.summary}`, prefix);
      this.printLine('dim', `  ${formatDecisionHint(watched)}`, prefix);
    } else if (watched.type === 'alert') {
      const { team, kind, message, remedy } = watched.alert;
      if (watched.isCleared) {
        this.printLine('green', `✓ Recovered from: ${kind.replace('_', ' ')}`, this.#teamPrefix(team));
      } else {
        this.printLine('red', `! ${message} ${remedy}`, this.#teamPrefix(team));
      }
    } else if (watched.type === 'event') {
      this.#showEvent(watched);
    } else {
      const { job } = watched;
      if (watched.type !== 'ended') this.#showJobStart(job);
      if (watched.type !== 'queued') this.#showJobEnd(job);
    }
  }

  /** Records whose text comes next, and ends any line that another job has left unfinished. */
  #switchTo(jobId: string | undefined): void {
    if (jobId === this.#streamingJobId) return;
    if (this.#isMidLine) process.stdout.write('\n');
    this.#streamingJobId = jobId;
    this.#isMidLine = false;
  }

  #teamPrefix(team: string): string {
    return this.#showsTeamNames ? `${applyStyle('cyan', team)} ` : '';
  }

  /** The bar keeps an agent's text from being mistaken for Iris's own. */
  #agentTextPrefix(team: string): string {
    return `${this.#teamPrefix(team)}${applyStyle('dim', '│')} `;
  }

  #showJobStart({ createdAt, from, to, message }: JobSummary): void {
    this.printLine('none', '');
    this.printLine(
      'none',
      message,
      `${applyStyle('dim', formatTime(createdAt))} ${applyStyle('bold', `${from} → ${to}`)}  `,
    );
  }

  #showJobEnd(job: JobSummary & { hint?: string }): void {
    const { jobId, to, status, errorCode, preview, duration, costUsd, hint, notice, deniedCalls } = job;
    const prefix = this.#teamPrefix(to);
    const hasShownText = this.#jobsWithText.delete(jobId);
    if (!hasShownText && preview && !errorCode) this.printLine('none', preview, this.#agentTextPrefix(to));
    if (notice) this.printLine('yellow', notice, prefix);
    const elapsed = duration === undefined ? undefined : formatDuration(duration);
    const details = [errorCode ?? status, ...listJobLabels(job), elapsed, formatUsd(costUsd), jobId]
      .filter(Boolean)
      .join(' · ');
    if (status === 'completed') {
      this.printLine(deniedCalls ? 'yellow' : 'green', `✓ ${details}`, prefix);
    } else {
      this.printLine('red', `✗ ${details}`, prefix);
    }
    if (errorCode) this.printLine('red', `  ${preview} ${hint ?? ''}`, prefix);
  }

  #showEvent({ job: { jobId, to }, event }: Extract<WatchUpdate, { type: 'event' }>): void {
    if (event.type === 'text') {
      this.#streamText(jobId, this.#agentTextPrefix(to), event.text);
      return;
    }
    const prefix = this.#teamPrefix(to);
    if (event.type === 'request') {
      this.printLine('yellow', `? ${event.team} waits on ${event.summary}`, prefix);
      this.printLine('dim', `  Request ${event.requestId}. To read and decide: iris requests`, prefix);
    } else if (event.type === 'tool_result' && event.failed) {
      this.printLine('dim', `  failed: ${event.summary}`, prefix);
    } else if (event.type !== 'status' && event.type !== 'tool_result') {
      this.printLine(event.type === 'denied' ? 'yellow' : 'dim', `· ${describeEvent(event)}`, prefix);
    }
  }

  #streamText(jobId: string, linePrefix: string, chunk: string): void {
    // After other output, leading newlines are dropped: that output already separates the paragraphs.
    const text = this.#streamingJobId === jobId ? chunk : chunk.replace(/^\n+/, '');
    if (!text) return;
    this.#switchTo(jobId);
    this.#jobsWithText.add(jobId);
    let output = '';
    for (const line of printable(text).split(/(?<=\n)/)) {
      output += this.#isMidLine ? line : linePrefix + line;
      this.#isMidLine = !line.endsWith('\n');
    }
    process.stdout.write(output);
  }
}
