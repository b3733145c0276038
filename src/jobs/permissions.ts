import type { Decision, Permission } from '../agents/agent.ts';
import type { Team } from '../config/teams.ts';

/** The reason of a denial is read by both the agent and the caller. */
export function decidePermission({ name, grantPermission }: Team, { kind }: Permission): Decision {
  if (kind === 'question') return { allow: false, reason: 'Nobody can answer here. Put the question in the reply.' };
  if (grantPermission === 'yes') return { allow: true };
  if (grantPermission === 'no') return { allow: false, reason: `${name} is read-only (grantPermission: no).` };
  const reason =
    `${name} has grantPermission: ${grantPermission}, and this version of Iris cannot put an approval before anyone, ` +
    'so it is denied. The user can allow it with allowedTools or grantPermission: yes.';
  return { allow: false, reason };
}
