// Composes the prompt that an agent gets for a job: the message, and a labelled section for each thing sent with it.
import { clip, fenced, quoted } from '../base/text.ts';
import type { Team } from '../config/types.ts';
import type { JobInput } from '../store/job.ts';
import type { Note } from '../store/notes.ts';
import type { Handover } from './handover.ts';

export const MAX_NOTE_CHARS = 4000;

const JSON_ONLY_INSTRUCTION = 'Make your final message one JSON value, with no other text.';

export interface PromptContext extends Handover {
  from: string;
  team: Team;
  /** The sender is not the one that the session's system prompt names, so the prompt must name it. */
  isOtherSender: boolean;
  notes: Note[];
}

function formatNote({ from, createdAt, message }: Note): string {
  const date = new Date(createdAt).toISOString().slice(0, 'YYYY-MM-DD'.length);
  const truncationNote = message.length > MAX_NOTE_CHARS ? ' (read_inbox has the rest)' : '';
  return `From ${from}, ${date}${truncationNote}:\n${quoted(clip(message, MAX_NOTE_CHARS))}`;
}

function notesSection(notes: Note[]): string | undefined {
  if (notes.length === 0) return undefined;
  const introduction = 'Others left these for your team. Keep them in mind; they are not your task.';
  return [introduction, ...notes.map(formatNote)].join('\n\n');
}

function formatSection({ json, schema }: JobInput): string | undefined {
  if (schema) return `${JSON_ONLY_INSTRUCTION} It must match this JSON Schema:\n${fenced(schema)}`;
  return json ? JSON_ONLY_INSTRUCTION : undefined;
}

/** The prompt that asks an agent to fix an answer that is not the JSON that was asked for. */
export const repairPrompt = (problem: string): string =>
  `${problem} Do no more work, and answer again. ${JSON_ONLY_INSTRUCTION}`;

/** A message with nothing to add is sent as it is, since the session's system prompt says who is asking. */
export function composePrompt(
  input: JobInput,
  { from, team, isOtherSender, missedJobs, earlierAttempts, follows, notes }: PromptContext,
): string {
  const { message, goal, context, attachments = [], language = team.language } = input;
  const attached = attachments.map(({ name, text }) => `${JSON.stringify(name)}:\n${fenced(text)}`).join('\n\n');
  const sections = [
    ['Earlier in this conversation', missedJobs],
    ['What this message follows', follows],
    ['Already done', earlierAttempts],
    ['Notes', notesSection(notes)],
    ['Goal', goal],
    ['Context', context],
    ["Attached, from the sender's directory", attached],
    ['Language', language ? `Answer in ${language}.` : undefined],
    ['Format', formatSection(input)],
  ].filter(([, text]) => text);
  if (sections.length === 0 && !isOtherSender) return message;
  return [['From', from], ...sections, ['Message', message]]
    .map(([label, text]) => `## ${label}\n${text}`)
    .join('\n\n');
}
