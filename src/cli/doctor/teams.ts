import type { Inspection } from '../../agents/agent.ts';
import type { Paths } from '../../base/paths.ts';
import { hostOf } from '../../config/remote.ts';
import { directoryTeam } from '../../config/teams.ts';
import type { Config, Team } from '../../config/types.ts';
import { Hosts } from '../../hosts/hosts.ts';
import { planFor } from '../../sessions/plan.ts';
import { type Check, check, ok } from './check.ts';

/** Whether a host allows a tunnel does not hang on where that leads, and no hub need run. */
const NO_HUB = 'http://127.0.0.1:1/';

/** A team works without its fallback. */
const asWarning = (found: Check): Check => (found.level === 'fail' ? { ...found, level: 'warn' } : found);

/** Each agent is looked at once, through the launcher that jobs use. */
async function checkHost(hosts: Hosts, config: Config, teams: Team[]): Promise<Check[]> {
  const inspected = new Set<string>();

  async function checkAgent(team: Team, agent: string): Promise<Check[]> {
    let own: Check[] = [];
    const name = !team.configured
      ? `agent ${agent}`
      : `team ${team.name}${agent === team.agent ? '' : `, fallback ${agent}`}`;
    const found = await check(name, async (): Promise<Inspection[]> => {
      const { driver, program, setup } = planFor(
        hosts,
        config,
        team,
        { id: '', from: 'user', to: team.name },
        { agent },
      );
      // A host that has failed once is not waited for again.
      program.check();
      const launcher = await program.locate();
      const { program: path, args, env, cwd } = launcher.command;
      const identity = JSON.stringify([team.remote, path, args, env]);
      const on = team.remote ? ` on ${hostOf(team)}` : '';
      if (!inspected.has(identity)) {
        own = await check(`agent ${agent}${on}`, async () => [ok(`${path}.`), ...(await driver.inspect(launcher))]);
      }
      inspected.add(identity);
      await driver.checkMachine?.(setup, launcher);
      if (!team.configured || agent !== team.agent) return [];
      if (!team.remote) return [ok(`${team.path}.`)];
      if (team.enableReverseMcp) await launcher.machine.route(NO_HUB, team.reverseMcpPort);
      return [ok(`${cwd}${on}${team.enableReverseMcp ? ', with a tunnel back' : ''}.`)];
    });
    return [...own, ...found];
  }

  const checks: Check[] = [];
  for (const team of teams) checks.push(...(await checkAgent(team, team.agent)));
  for (const team of teams) {
    for (const agent of team.fallback.filter((name) => name !== team.agent)) {
      checks.push(...(await checkAgent(team, agent)).map(asWarning));
    }
  }
  return checks;
}

export async function checkTeams(paths: Paths, config: Config): Promise<Check[]> {
  const hosts = new Hosts(paths, `doctor of ${paths.home}`);
  const teams = config.teams.length > 0 ? config.teams : [directoryTeam(config, process.cwd())];
  const checking = [...new Set(teams.map(hostOf))].map((host) =>
    checkHost(
      hosts,
      config,
      teams.filter((team) => hostOf(team) === host),
    ),
  );
  return (await Promise.all(checking).finally(() => hosts.close())).flat();
}
