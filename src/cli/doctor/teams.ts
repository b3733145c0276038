// Checks that each team's agent and fallbacks can be started, on the machine where the team runs.
import type { Inspection } from '../../agents/agent.ts';
import type { Paths } from '../../base/paths.ts';
import { hostOf } from '../../config/remote.ts';
import { buildTeamForDirectory } from '../../config/teams.ts';
import type { Config, Team } from '../../config/types.ts';
import { Hosts } from '../../hosts/hosts.ts';
import { createPlan } from '../../sessions/plan.ts';
import { type Check, ok, runCheck, warning } from './check.ts';

/** The target of a test tunnel. Whether a host allows a tunnel does not depend on its target, so no hub is needed. */
const DUMMY_HUB_URL = 'http://127.0.0.1:1/';

/** For fallback agents, because a team still works without them. */
const downgradeToWarning = (result: Check): Check => (result.level === 'fail' ? { ...result, level: 'warn' } : result);

function formatCheckName(team: Team, agent: string): string {
  if (!team.configured) return `agent ${agent}`;
  return agent === team.agent ? `team ${team.name}` : `team ${team.name}, fallback ${agent}`;
}

/** Checks the teams of one host. Each agent is located as it would be for a job, and inspected only once. */
async function checkHost(hosts: Hosts, config: Config, teams: Team[]): Promise<Check[]> {
  const inspectedCommands = new Set<string>();

  async function checkAgent(team: Team, agent: string): Promise<Check[]> {
    let agentChecks: Check[] = [];
    const teamChecks = await runCheck(formatCheckName(team, agent), async (): Promise<Inspection[]> => {
      const session = { id: '', from: 'user', to: team.name };
      const { driver, program, setup } = createPlan(hosts, config, team, session, { agent });
      // Throws at once if the host has already failed, so that it is not waited for again.
      program.check();
      const located = await program.locate();
      const { program: path, args, env, cwd } = located.command;
      const commandKey = JSON.stringify([team.remote, path, args, env]);
      const onHost = team.remote ? ` on ${hostOf(team)}` : '';
      if (!inspectedCommands.has(commandKey)) {
        agentChecks = await runCheck(`agent ${agent}${onHost}`, async () => [
          ok(`${path}.`),
          ...(await driver.inspect(located)),
        ]);
      }
      inspectedCommands.add(commandKey);
      await driver.checkMachine?.(setup, located);
      if (!team.configured || agent !== team.agent) return [];
      const warnings = located.notices.map((notice) => warning(notice));
      if (!team.remote) return [ok(`${team.path}.`), ...warnings];
      if (team.enableReverseMcp) await located.machine.tunnelUrl(DUMMY_HUB_URL, team.reverseMcpPort);
      return [ok(`${cwd}${onHost}${team.enableReverseMcp ? ', with a tunnel back' : ''}.`), ...warnings];
    });
    return [...agentChecks, ...teamChecks];
  }

  const checks: Check[] = [];
  for (const team of teams) checks.push(...(await checkAgent(team, team.agent)));
  for (const team of teams) {
    for (const agent of team.fallback.filter((name) => name !== team.agent)) {
      const fallbackChecks = await checkAgent(team, agent);
      checks.push(...fallbackChecks.map(downgradeToWarning));
    }
  }
  return checks;
}

/** Checks all hosts in parallel. With no teams configured, checks the default agent in the current directory. */
export async function checkTeams(paths: Paths, config: Config): Promise<Check[]> {
  const hosts = new Hosts(paths, `doctor of ${paths.home}`);
  const teams = config.teams.length > 0 ? config.teams : [buildTeamForDirectory(config, process.cwd())];
  const pendingChecks = [...new Set(teams.map(hostOf))].map((host) => {
    const teamsOnHost = teams.filter((team) => hostOf(team) === host);
    return checkHost(hosts, config, teamsOnHost);
  });
  const checksByHost = await Promise.all(pendingChecks).finally(() => hosts.close());
  return checksByHost.flat();
}
