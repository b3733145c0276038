// The steps of a dialogue: two teams take turns, each in a fresh session, until one writes the marker [RESOLVED].
// A round is the responder's message, and then the requester's.
import { clip, quoted } from '../base/text.ts';
import type { GroupPlan, JobInput } from '../store/job.ts';
import type { Member, NextMember, Step } from './step.ts';

type DialoguePlan = Extract<GroupPlan, { kind: 'dialogue' }>;

const RESOLVED_MARKER = '[RESOLVED]';
const MAX_MESSAGE_CHARS = 200_000;

/** Words that make a marker at the end of their sentence a mention, as in "This is not [RESOLVED]". */
const NEGATION_OR_CONDITION = /\b(not|no|never|cannot|yet|if|unless|until|once|when|before|after|whether)\b|n['’]t\b/i;

/** Whether the marker declares the dialogue resolved, given the text before and after it on its line. */
function isDeclaration(before: string, after: string): boolean {
  const sentenceBefore = before.split(/[.!?。]/).at(-1) ?? '';
  const startsSentence = !/[\p{L}\p{N}]/u.test(sentenceBefore);
  const endsSentence = /^[*_]*\s*([.!。]|$)/.test(after);
  if (endsSentence) return !NEGATION_OR_CONDITION.test(sentenceBefore);
  // A heading such as "[RESOLVED] We use UTC" counts, but not "[RESOLVED] is too early" or "[RESOLVED]?".
  return startsSentence && !/^[*_]*\s*[\p{Ll}?]/u.test(after);
}

/**
 * Whether the text declares the dialogue resolved. The marker is only mentioned when it is in code, in a quotation, or in
 * the middle of a sentence. A marker in backticks on its own line counts, since that is how the prompt shows it.
 */
export function isResolved(text: string): boolean {
  const prose = text
    .replace(/^[ \t]*`\[RESOLVED\]`[ \t]*$/gm, RESOLVED_MARKER)
    .replace(/```[\s\S]*?```|`[^`\n]*`|^[ \t]*>.*/gm, '');
  return prose.split('\n').some((line) => {
    const at = line.lastIndexOf(RESOLVED_MARKER);
    return at >= 0 && isDeclaration(line.slice(0, at), line.slice(at + RESOLVED_MARKER.length));
  });
}

const removeMarker = (text: string): string => text.replace(/[*`]*\[RESOLVED\][*`]*/g, '').trim();

export const roundOf = (turnIndex: number): number => Math.floor(turnIndex / 2) + 1;

/**
 * Returns the message that resolved the dialogue, or the message before it if that was only the marker. For an
 * unresolved dialogue, returns the responder's last message.
 */
export function finalAnswer(turns: Member[]): string {
  const completedTurns = turns.filter(({ job }) => job.status === 'completed');
  const last = completedTurns.at(-1)?.answer() ?? '';
  if (isResolved(last)) return removeMarker(last) || (completedTurns.at(-2)?.answer() ?? '');
  return completedTurns.findLast(({ job }) => job.role === 'responder')?.answer() ?? '';
}

export function nextDialogueTurn(
  plan: DialoguePlan,
  { message: topic, language }: JobInput,
  turns: Member[],
): NextMember {
  const role = turns.length % 2 === 0 ? 'responder' : 'requester';
  const otherTeam = role === 'responder' ? plan.requester : plan.responder;
  const round = roundOf(turns.length);
  const paragraphs: string[] = [];
  if (round === 1) {
    const introduction =
      role === 'responder' ? `${otherTeam} has raised this with you` : `You have raised this with ${otherTeam}`;
    paragraphs.push(
      `You are in a dialogue with the team ${otherTeam}, which gets each of your final messages. ${introduction}:`,
      quoted(topic),
    );
  }
  const lastMessage = turns.at(-1)?.answer();
  if (lastMessage !== undefined) paragraphs.push(`${otherTeam} says:\n${quoted(clip(lastMessage, MAX_MESSAGE_CHARS))}`);
  paragraphs.push(
    `This is round ${round} of at most ${plan.maxRounds}. If something is still open, answer or ask. ` +
      `Once nothing is, state the whole conclusion and end with \`${RESOLVED_MARKER}\` on a line of its own.`,
  );
  const input = { message: paragraphs.filter(Boolean).join('\n\n'), language };
  const ownPreviousTurn = turns.at(-2);
  return { role, to: plan[role], input, session: ownPreviousTurn?.job.sessionId ?? 'new' };
}

export function dialogueStep(plan: DialoguePlan, input: JobInput, turns: Member[]): Step {
  const last = turns.at(-1);
  if (last && last.job.status !== 'completed') {
    const cause = last.job.outcome.error;
    const answer = finalAnswer(turns);
    if (!cause) return { end: { status: 'cancelled', error: undefined, answer } };
    const message = `${last.job.to}, in round ${roundOf(turns.length - 1)}: ${cause.message}`;
    return { end: { status: 'failed', error: { ...cause, message }, answer } };
  }
  if (last && (isResolved(last.answer()) || turns.length >= 2 * plan.maxRounds)) {
    return { end: { status: 'completed', answer: finalAnswer(turns) } };
  }
  return { member: nextDialogueTurn(plan, input, turns) };
}
