import { dirname } from 'node:path';
import { IrisError } from '../base/errors.ts';
import { didYouMean } from '../base/nearest.ts';
import type { Config } from '../config/load.ts';
import { programPath, type Team } from '../config/teams.ts';
import type { Command } from '../hosts/host.ts';
import type { Driver } from './agent.ts';
import { claudeDriver } from './claude/driver.ts';

const DRIVERS = new Map<string, Driver>([['claude', claudeDriver]]);
const BUILT_IN = new Map([['claude', { protocol: 'claude', command: ['claude'] }]]);

/** How to start a team's agent, and how to talk to it. */
export function agentOf(config: Config, team: Team): { driver: Driver; command: Command } {
  const own = Object.hasOwn(config.agents, team.agent) ? config.agents[team.agent] : undefined;
  const builtIn = BUILT_IN.get(team.agent);
  const driver = DRIVERS.get(own?.protocol ?? builtIn?.protocol ?? '');
  const [program, ...args] = own?.command ?? builtIn?.command ?? [];
  if (!driver || !program) {
    const remedy = 'Use `agent: claude`, or an entry under `agents:` with a command and `protocol: claude`.';
    const suggestion = own ? undefined : didYouMean(team.agent, [...BUILT_IN.keys(), ...Object.keys(config.agents)]);
    throw new IrisError('agent_missing', `Iris cannot run ${team.name}'s agent, ${team.agent}.`, suggestion ?? remedy);
  }
  return {
    driver,
    command: {
      program: (team.agent === 'claude' && team.claudePath) || programPath(program, dirname(config.file)),
      args,
      cwd: team.path,
      env: { ...own?.env, ...team.env },
    },
  };
}
