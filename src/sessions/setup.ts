import type { Driver, Setup } from '../agents/agent.ts';
import { agentOf } from '../agents/registry.ts';
import { IrisError } from '../base/errors.ts';
import type { Config } from '../config/load.ts';
import type { Team } from '../config/teams.ts';
import type { Session } from '../store/sessions.ts';

/** Everything needed to start a session's process. */
export interface Plan {
  session: Pick<Session, 'id' | 'from' | 'to'>;
  team: Team;
  driver: Driver;
  setup: Setup;
}

function systemPrompt(from: string, team: Team): string {
  const role =
    `You are this project's agent. Your messages come from "${from}", through Iris. ` +
    'The sender cannot see your files or your steps, only your final message, so put the whole answer there.';
  return [role, team.appendSystemPrompt].filter(Boolean).join('\n\n');
}

/** Throws when the team cannot be run at all. */
export function runnableAgent(config: Config, team: Team): ReturnType<typeof agentOf> {
  if (team.remote) {
    const message = `${team.name} is on another machine, and this version of Iris runs only local teams.`;
    throw new IrisError('host_unreachable', message, 'Ask it from an Iris on that machine.');
  }
  return agentOf(config, team);
}

export function planFor(config: Config, team: Team, session: Plan['session'], model = team.model): Plan {
  const { driver, command } = runnableAgent(config, team);
  const readOnly = team.grantPermission === 'no';
  const setup: Setup = {
    command,
    model,
    systemPrompt: systemPrompt(session.from, team),
    permissionMode: (!readOnly && team.permissionMode) || 'default',
    allowedTools: readOnly ? [] : team.allowedTools,
    disallowedTools: team.disallowedTools,
  };
  return { session, team, driver, setup };
}
