import type { Team } from '../config/teams.ts';
import type { Question } from '../store/job.ts';
import type { Handover } from './handover.ts';

/** A bare message goes as it is, since the session's system prompt says who is asking. `isGuest`: it says another. */
export function composePrompt(
  question: Question,
  from: string,
  team: Team,
  isGuest: boolean,
  { conversation, done }: Handover,
): string {
  const { message, goal, context, language = team.language } = question;
  if (!goal && !context && !language && !isGuest && !conversation && !done) return message;
  const sections = [
    ['From', from],
    ['Earlier in this conversation', conversation],
    ['Already done', done],
    ['Goal', goal],
    ['Context', context],
    ['Language', language && `Answer in ${language}.`],
    ['Message', message],
  ];
  return sections.flatMap(([label, text]) => (text ? `## ${label}\n${text}` : [])).join('\n\n');
}
