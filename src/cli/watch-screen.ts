// Several jobs in one scrolling terminal. A line of an answer is shown as it is written, until another job has news.
import { formatDuration } from '../base/duration.ts';
import { printable } from '../base/text.ts';
import { describeEvent, type JobSummary } from '../jobs/reply.ts';
import type { Watched } from '../link/protocol.ts';
import { dollars, paint, type Style } from './output.ts';
import { howToSettle } from './requests.ts';

const clock = (time: number): string => new Date(time).toTimeString().slice(0, 8);

export class WatchScreen {
  /** Whether each line names its team. */
  readonly #labels: boolean;
  /** The job whose text was the last thing shown. */
  #speaker: string | undefined;
  #isMidLine = false;
  /** The running jobs that have shown some text. */
  readonly #spoke = new Set<string>();

  constructor(labels: boolean) {
    this.#labels = labels;
  }

  line(style: Style, text: string, lead = ''): void {
    this.#turnTo(undefined);
    process.stdout.write(`${lead}${paint(style, text.replace(/\s*\n\s*/g, ' '))}\n`);
  }

  show(watched: Watched): void {
    if (watched.type === 'request') {
      this.line('yellow', `? ${watched.summary}`, this.#lead(watched.team));
      this.line('dim', `  ${howToSettle(watched)}`, this.#lead(watched.team));
    } else if (watched.type === 'alert') {
      const { team, kind, message, remedy } = watched.alert;
      if (watched.isCleared) {
        this.line('green', `✓ Recovered from: ${kind.replace('_', ' ')}`, this.#lead(team));
      } else {
        this.line('red', `! ${message} ${remedy}`, this.#lead(team));
      }
    } else if (watched.type === 'event') {
      this.#event(watched);
    } else {
      const { job } = watched;
      if (watched.type !== 'ended') this.#begin(job);
      if (watched.type !== 'queued') this.#end(job);
    }
  }

  /** Ends the line that another has left open. */
  #turnTo(speaker: string | undefined): void {
    if (speaker === this.#speaker) return;
    if (this.#isMidLine) process.stdout.write('\n');
    [this.#speaker, this.#isMidLine] = [speaker, false];
  }

  #lead(team: string): string {
    return this.#labels ? `${paint('cyan', team)} ` : '';
  }

  #begin({ createdAt, from, to, message }: JobSummary): void {
    this.line('none', '');
    this.line('none', message, `${paint('dim', clock(createdAt))} ${paint('bold', `${from} → ${to}`)}  `);
  }

  #end({ jobId, to, status, errorCode, preview, duration, costUsd, hint }: JobSummary & { hint?: string }): void {
    const lead = this.#lead(to);
    if (!this.#spoke.delete(jobId) && preview && !errorCode) this.line('none', preview, `${lead}${paint('dim', '│')} `);
    const facts = [errorCode ?? status, duration !== undefined && formatDuration(duration), dollars(costUsd), jobId];
    const [style, sign] = status === 'completed' ? (['green', '✓'] as const) : (['red', '✗'] as const);
    this.line(style, `${sign} ${facts.filter(Boolean).join(' · ')}`, lead);
    if (errorCode) this.line('red', `  ${preview} ${hint ?? ''}`, lead);
  }

  #event({ job: { jobId, to }, event }: Extract<Watched, { type: 'event' }>): void {
    const lead = this.#lead(to);
    if (event.type === 'text') {
      this.#text(jobId, `${lead}${paint('dim', '│')} `, event.text);
    } else if (event.type === 'request') {
      this.line('yellow', `? ${event.team} waits on ${event.summary}`, lead);
      this.line('dim', `  Request ${event.requestId}: see \`iris requests\``, lead);
    } else if (event.type === 'tool_result' && event.failed) {
      this.line('dim', `  failed: ${event.summary}`, lead);
    } else if (event.type !== 'status' && event.type !== 'tool_result') {
      this.line(event.type === 'denied' ? 'yellow' : 'dim', `· ${describeEvent(event)}`, lead);
    }
  }

  /** The bar keeps an agent's text from passing for Iris's own. */
  #text(jobId: string, bar: string, written: string): void {
    // What came between has parted the paragraphs already.
    const text = this.#speaker === jobId ? written : written.replace(/^\n+/, '');
    if (!text) return;
    this.#turnTo(jobId);
    this.#spoke.add(jobId);
    let shown = '';
    for (const piece of printable(text).split(/(?<=\n)/)) {
      shown += this.#isMidLine ? piece : bar + piece;
      this.#isMidLine = !piece.endsWith('\n');
    }
    process.stdout.write(shown);
  }
}
