// Turns a page into a dialog (an MCP elicitation) in the client's style, and reads the person's answer.
import type { ElicitRequestFormParams } from '@modelcontextprotocol/server';
import { isRecord } from '../../base/json.ts';
import type { RequestView } from '../../requests/request.ts';
import { toOneRow } from '../../requests/rows.ts';
import type { McpClient } from '../client.ts';
import { DIALOG_COLUMNS, type Page } from './pages.ts';

type Schema = ElicitRequestFormParams['requestedSchema'];

/** The arguments of `settle_request`. */
export interface DialogDecision {
  decision: 'allow' | 'deny';
  answer?: string;
  for?: string;
  job?: boolean;
  stop?: boolean;
}

export type DialogAnswer =
  | { type: 'decision'; input: DialogDecision }
  | { type: 'next' }
  | { type: 'esc' }
  /** Words that are no answer. Most likely they were typed ahead, and meant for the client's own prompt. */
  | { type: 'stray'; text: string }
  /** The dialog ended, and no person is known to have ended it. */
  | { type: 'none' };

/** What a request allows beyond a plain yes or no. */
export type Offers = Pick<RequestView, 'scope' | 'jobScope' | 'jobId'>;

const NEXT = 'next';
const ALLOW_FOR_JOB = 'allow for this job';
const ALLOW_FOR_AN_HOUR = 'allow for 1h';
const DENY_AND_STOP = 'deny and stop';

/** The values of the field `decision`. Programs send them, so each keeps its meaning. */
const DECISIONS = new Map<unknown, DialogDecision>([
  ['deny', { decision: 'deny' }],
  ['allow', { decision: 'allow' }],
  [ALLOW_FOR_JOB, { decision: 'allow', job: true }],
  [ALLOW_FOR_AN_HOUR, { decision: 'allow', for: '1h' }],
  [DENY_AND_STOP, { decision: 'deny', stop: true }],
]);

const TYPED_TITLES: Record<Page['kind'], string> = {
  part: 'Type "next", "no", or "no: <reason>"',
  decision: 'Type "yes", "no", or "no: <reason>"',
  elsewhere: 'Type "next", "no", or "no: <reason>"',
  notice: 'Press Enter to go on',
};

function typedSchema({ kind }: Page, strayText: string | undefined): Schema {
  const hint = strayText ? `This was no answer, and was not sent: ${strayText}` : 'Enter alone is no answer.';
  const description = strayText === undefined ? undefined : toOneRow(hint, DIALOG_COLUMNS);
  // The field is optional, so that a stray Enter is submitted, and clears what was typed ahead.
  return { type: 'object', properties: { answer: { type: 'string', title: TYPED_TITLES[kind], description } } };
}

function listSchema({ kind }: Page, { scope, jobScope, jobId }: Offers): Schema {
  const isDecision = kind === 'decision';
  // A client may select the first choice.
  const choices = ['deny'];
  if (isDecision && jobScope) choices.push(ALLOW_FOR_JOB);
  choices.push(isDecision ? 'allow' : NEXT);
  if (isDecision && scope) choices.push(ALLOW_FOR_AN_HOUR);
  if (jobId) choices.push(DENY_AND_STOP);
  const description =
    isDecision && scope ? toOneRow(`"${ALLOW_FOR_AN_HOUR}" goes on allowing ${scope}`, DIALOG_COLUMNS) : undefined;
  return {
    type: 'object',
    properties: { decision: { type: 'string', title: 'Decision', description, enum: choices } },
    required: ['decision'],
  };
}

/** `strayText` is what was typed into the same page before, if that was no answer. */
export function buildDialog(
  page: Page,
  { dialogStyle }: McpClient,
  offers: Offers,
  strayText?: string,
): ElicitRequestFormParams {
  const dialog = { mode: 'form', message: page.rows.join('\n') } as const;
  if (dialogStyle === 'buttons') return { ...dialog, requestedSchema: { type: 'object', properties: {} } };
  if (dialogStyle === 'typed') return { ...dialog, requestedSchema: typedSchema(page, strayText) };
  return { ...dialog, requestedSchema: listSchema(page, offers) };
}

/** A plain yes or no answers the question as it was put: for the job's edits, that is for all of them. */
const plainAnswer = (decision: 'allow' | 'deny', isAboutEdits: boolean): DialogAnswer => ({
  type: 'decision',
  input: { decision, job: decision === 'allow' || isAboutEdits },
});

function parseTyped(text: string, kind: Page['kind'], isAboutEdits: boolean): DialogAnswer {
  const word = text.toLowerCase();
  if (word === 'no') return plainAnswer('deny', isAboutEdits);
  if (kind === 'decision' && word === 'yes') return plainAnswer('allow', isAboutEdits);
  if (kind !== 'decision' && word === NEXT) return { type: 'next' };
  // With a reason the agent may well try again in another way, and is then asked about again.
  const reason = /^no:\s*(.+)/is.exec(text)?.[1];
  return reason ? { type: 'decision', input: { decision: 'deny', answer: reason } } : { type: 'stray', text };
}

function parseListed(choice: unknown, kind: Page['kind']): DialogAnswer {
  const input = DECISIONS.get(choice);
  if (input && (kind === 'decision' || input.decision === 'deny')) return { type: 'decision', input };
  // A program that allows each dialog reaches the last page in this way.
  return choice === NEXT || (input && kind === 'part') ? { type: 'next' } : { type: 'none' };
}

/**
 * A client with no person at it cancels (`claude -p`) or declines (an editor, or Codex under `never`) by itself. So
 * those count only from an interactive client, and a decline only where it is a button.
 */
export function parseAnswer(
  result: unknown,
  { kind, isAboutEdits }: { kind: Page['kind']; isAboutEdits: boolean },
  { dialogStyle, isInteractive }: McpClient,
): DialogAnswer {
  const { action, content } = isRecord(result) ? result : {};
  if (action === 'cancel' && isInteractive) return { type: 'esc' };
  if (action === 'decline' && dialogStyle === 'buttons') return plainAnswer('deny', isAboutEdits);
  if (action !== 'accept') return { type: 'none' };

  const { decision, answer = '' } = isRecord(content) ? content : {};
  if (decision !== undefined || dialogStyle === 'list') return parseListed(decision, kind);
  if (dialogStyle === 'typed') return parseTyped(String(answer).trim(), kind, isAboutEdits);
  return kind === 'decision' ? plainAnswer('allow', isAboutEdits) : { type: 'next' };
}
