import type { Inspection } from '../agents/agent.ts';
import type { Paths } from '../base/paths.ts';
import type { Config } from '../config/load.ts';
import { directoryTeam, type Team } from '../config/teams.ts';
import { LocalHost, resolveCommand } from '../hosts/local.ts';
import { planFor } from '../sessions/setup.ts';
import { type Check, check, ok } from './check.ts';

/** A team works without its fallback. */
const asWarning = (found: Check): Check => (found.level === 'fail' ? { ...found, level: 'warn' } : found);

/** Each agent is looked at once, through the launcher that jobs use. */
export async function checkTeams(paths: Paths, config: Config): Promise<Check[]> {
  // Under a name of its own, so that a hub which starts does not reap what it runs.
  const host = new LocalHost(`doctor of ${paths.home}`);
  const inspected = new Set<string>();

  async function checkAgent(team: Team, agent: string): Promise<Check[]> {
    let own: Check[] = [];
    const name = !team.configured
      ? `agent ${agent}`
      : `team ${team.name}${agent === team.agent ? '' : `, fallback ${agent}`}`;
    const found = await check(name, async (): Promise<Inspection[]> => {
      const { driver, launcher } = planFor(host, config, team, { id: '', from: 'user', to: team.name }, { agent });
      launcher.check();
      const { path } = resolveCommand(launcher.command);
      const identity = JSON.stringify([path, launcher.command.args, launcher.command.env]);
      if (!inspected.has(identity))
        own = await check(`agent ${agent}`, async () => [ok(`${path}.`), ...(await driver.inspect(launcher))]);
      inspected.add(identity);
      return team.configured && agent === team.agent ? [ok(`${team.path}.`)] : [];
    });
    return [...own, ...found];
  }

  const teams = config.teams.length > 0 ? config.teams : [directoryTeam(config, process.cwd())];
  const checks: Check[] = [];
  for (const team of teams) checks.push(...(await checkAgent(team, team.agent)));
  for (const team of teams)
    for (const agent of team.fallback.filter((name) => name !== team.agent))
      checks.push(...(await checkAgent(team, agent)).map(asWarning));
  return checks;
}
