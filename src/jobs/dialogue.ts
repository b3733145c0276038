// Two teams take turns, each in a fresh session. A round is the responder's message, and then the requester's.
import { clip, quoted } from '../base/text.ts';
import type { GroupPlan, JobInput } from '../store/job.ts';
import type { Member, NextMember, Step } from './step.ts';

type Plan = Extract<GroupPlan, { kind: 'dialogue' }>;

const MARK = '[RESOLVED]';
const MESSAGE_CHARS = 200_000;

/** The mark counts unless it is only mentioned, as code or in a quotation. */
export function isResolved(text: string): boolean {
  const prose = text
    .replace(/^[ \t]*`\[RESOLVED\]`[ \t]*$/gm, MARK)
    .replace(/```[\s\S]*?```|`[^`\n]*`|^[ \t]*>.*/gm, '');
  return prose.includes(MARK);
}

const withoutMark = (text: string): string => text.replace(/[*`]*\[RESOLVED\][*`]*/g, '').trim();

export const roundOf = (index: number): number => Math.floor(index / 2) + 1;

/** The message that settled it. Where that is the bare mark, or nothing was settled, the responder's last. */
export function finalAnswer(turns: Member[]): string {
  const said = turns.filter(({ job }) => job.status === 'completed');
  const last = said.at(-1)?.answer() ?? '';
  if (isResolved(last)) return withoutMark(last) || (said.at(-2)?.answer() ?? '');
  return said.findLast(({ job }) => job.role === 'responder')?.answer() ?? '';
}

export function nextTurn(plan: Plan, { message: topic }: JobInput, turns: Member[]): NextMember {
  const role = turns.length % 2 === 0 ? 'responder' : 'requester';
  const other = plan[role === 'responder' ? 'requester' : 'responder'];
  const round = roundOf(turns.length);
  const isFirst = turns.length < 2;
  const side = role === 'responder' ? `${other} has raised this with you` : `You have raised this with ${other}`;
  const heard = turns.at(-1)?.answer();
  const parts = [
    isFirst && `You are in a dialogue with the team ${other}, which gets each of your final messages. ${side}:`,
    isFirst && quoted(topic),
    heard !== undefined && `${other} says:\n${quoted(clip(heard, MESSAGE_CHARS))}`,
    `This is round ${round} of at most ${plan.maxRounds}. If something is still open, answer or ask. ` +
      `Once nothing is, state the whole conclusion and end with \`${MARK}\` on a line of its own.`,
  ];
  const question = { message: parts.filter(Boolean).join('\n\n') };
  return { role, to: plan[role], input: question, session: turns.at(-2)?.job.sessionId ?? 'new' };
}

export function dialogueStep(plan: Plan, question: JobInput, turns: Member[]): Step {
  const last = turns.at(-1);
  if (last && last.job.status !== 'completed') {
    const cause = last.job.outcome.error;
    const error = cause && {
      ...cause,
      message: `${last.job.to}, in round ${roundOf(turns.length - 1)}: ${cause.message}`,
    };
    return { end: { status: error ? 'failed' : 'cancelled', error, answer: finalAnswer(turns) } };
  }
  if (last && (isResolved(last.answer()) || turns.length >= 2 * plan.maxRounds)) {
    return { end: { status: 'completed', answer: finalAnswer(turns) } };
  }
  return { member: nextTurn(plan, question, turns) };
}
