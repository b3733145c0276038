import { clip, fenced, quoted } from '../base/text.ts';
import type { Team } from '../config/types.ts';
import type { JobInput } from '../store/job.ts';
import type { Note } from '../store/notes.ts';
import type { Handover } from './handover.ts';

export const NOTE_CHARS = 4000;

const ONLY_JSON = 'Make your final message one JSON value, with no other text.';

export interface Surroundings extends Handover {
  from: string;
  team: Team;
  /** The session's system prompt names another sender. */
  isGuest: boolean;
  notes: Note[];
}

function notesSection(notes: Note[]): string | undefined {
  if (notes.length === 0) return undefined;
  const told = notes.map(({ from, createdAt, message }) => {
    const more = message.length > NOTE_CHARS ? ' (read_inbox has the rest)' : '';
    return `From ${from}, ${new Date(createdAt).toISOString().slice(0, 10)}${more}:\n${quoted(clip(message, NOTE_CHARS))}`;
  });
  return ['Others left these for your team. Keep them in mind; they are not your task.', ...told].join('\n\n');
}

function formatSection({ json, schema }: JobInput): string | undefined {
  if (schema) return `${ONLY_JSON} It must match this JSON Schema:\n${fenced(schema)}`;
  return json ? ONLY_JSON : undefined;
}

export const repairPrompt = (fault: string): string => `${fault} Do no more work, and answer again. ${ONLY_JSON}`;

/** A bare message goes as it is, since the session's system prompt says who is asking. */
export function composePrompt(
  question: JobInput,
  { from, team, isGuest, conversation, done, notes }: Surroundings,
): string {
  const { message, goal, context, attachments = [], language = team.language } = question;
  const attached = attachments.map(({ name, text }) => `${JSON.stringify(name)}:\n${fenced(text)}`).join('\n\n');
  const sections = [
    ['Earlier in this conversation', conversation],
    ['Already done', done],
    ['Notes', notesSection(notes)],
    ['Goal', goal],
    ['Context', context],
    ["Attached, from the sender's directory", attached],
    ['Language', language && `Answer in ${language}.`],
    ['Format', formatSection(question)],
  ].filter(([, text]) => text);
  if (sections.length === 0 && !isGuest) return message;
  return [['From', from], ...sections, ['Message', message]]
    .map(([label, text]) => `## ${label}\n${text}`)
    .join('\n\n');
}
