// What all drivers share about the MCP servers of a project or its user: how long to wait, and what to tell the caller.
import { preview } from '../base/text.ts';
import type { TurnEvent } from './agent.ts';
import type { AgentProgram } from './program.ts';

/** How long an agent's first job waits for its servers to start. */
export const SERVER_WAIT_MS = 10_000;

/** A server whose tools the agent does not have. */
export interface MissingServer {
  name: string;
  state: 'starting' | 'failed' | 'needs_login';
  /** In the agent's own words. */
  error?: string;
}

const STATE_TEXTS = { starting: 'has not started yet', failed: 'failed to start', needs_login: 'needs a login' };

export function warnOfMissingServers({ title, team }: AgentProgram, servers: MissingServer[]): TurnEvent[] {
  if (servers.length === 0) return [];
  const problems = servers.map(({ name, state, error }) => {
    const detail = error ? ` (${preview(error)})` : '';
    return `"${name}" ${STATE_TEXTS[state]}${detail}`;
  });
  const hint = `Open ${title} in the project to see why. Once it is fixed, restart the agent (\`iris sleep ${team.name}\`, or team_sleep).`;
  return [{ type: 'warning', text: `The agent lacked the tools of an MCP server: ${problems.join('; ')}. ${hint}` }];
}
