import { preview } from '../base/text.ts';
import { ADD_A_TEAM, type Team } from '../config/teams.ts';

/** Claude Code cuts a server's instructions at about 2,000 characters. */
const MAX_CHARS = 1950;

const HOW =
  'Iris lets you ask the coding agent of another project, a "team". It answers from its own directory, with its own ' +
  'instructions and tools. When the user says "ask <team> ...", or you need to know about that project, call ' +
  'send_message with toTeam and a message that stands alone. A follow-up continues the same conversation. For long ' +
  'work pass timeout -1, then job_result; finished jobs also show in `completed` of later replies. Leave out fromTeam.';

/** This goes into every model call of every delegated agent, so it is short. */
const HOW_DELEGATED =
  "If your job needs another project's knowledge, ask its team with send_message. To answer whoever sent you the job, just reply.";

export function instructions(teams: Team[], caller: string, isDelegated: boolean): string {
  if (isDelegated && teams.length === 0) return 'There are no other teams to ask.';
  if (teams.length === 0) return `${HOW}\n\nThere are no teams yet. ${ADD_A_TEAM}`;
  const head = `${isDelegated ? HOW_DELEGATED : HOW}\n\nYou are "${caller}". Teams:`;
  for (const room of [120, 40]) {
    const lines = teams.map(
      ({ name, description }) => `- ${name}${description ? `: ${preview(description, room)}` : ''}`,
    );
    const text = [head, ...lines].join('\n');
    if (text.length <= MAX_CHARS) return text;
  }
  const tail = '\nlist_teams has them all, with what each is for.';
  const names = `${head} ${teams.map(({ name }) => name).join(', ')}, `;
  return names.slice(0, names.lastIndexOf(',', MAX_CHARS - tail.length)) + tail;
}
