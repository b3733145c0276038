// Runs all checks of `iris doctor`: Iris itself, the config, the teams, the hub and the clients.
import type { Inspection } from '../../agents/agent.ts';
import type { Paths } from '../../base/paths.ts';
import { release } from '../../base/release.ts';
import { plural } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { ADD_TEAM_HINT } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import { leaveProject } from '../../hosts/user-environment/leave-project.ts';
import { replaceVariables } from '../../hosts/user-environment/variables.ts';
import type { HubStatus } from '../../link/protocol.ts';
import { sendControl } from '../../link/request.ts';
import { desktopCaveat } from '../../notify/desktop.ts';
import { sqliteEngine } from '../../store/sqlite.ts';
import { type Check, ok, runCheck, warning } from './check.ts';
import { checkClients } from './clients.ts';
import { checkTeams } from './teams.ts';

function checkHub(status: HubStatus | undefined, config: Config | undefined): Inspection[] {
  if (!status) return [ok('Not running. It starts when it is needed.')];
  const { pid, version, mcpUrl, fault: error, notice } = status.hub;
  if (error) return [{ level: 'fail', message: error.message, hint: error.hint }];
  const port = config?.settings.httpPort;
  const findings = [ok(`Iris ${version}, pid ${pid}, at ${mcpUrl}.`)];
  if (port && !mcpUrl?.includes(`:${port}/`)) {
    findings.push(
      warning(
        `The hub is not on httpPort, ${port}. This affects only HTTP clients.`,
        'Free that port or set another, then run `iris stop`.',
      ),
    );
  }
  return notice ? [...findings, warning(notice)] : findings;
}

function checkConfig(paths: Paths, config: Config): Inspection[] {
  const teamCount = config.teams.length;
  const summary =
    teamCount > 0
      ? ok(`${paths.config}, with ${plural(teamCount, 'team')}.`)
      : warning('There are no teams.', ADD_TEAM_HINT);
  return [summary, ...config.warnings.map((message) => warning(message))];
}

export function checkDesktop({ settings }: Config, platform = process.platform): Inspection[] {
  const caveat = desktopCaveat(platform);
  const isEnabled = settings.agent.completionAnalysis.alertMethods.includes('desktop');
  return isEnabled && caveat ? [warning(caveat.message, caveat.hint)] : [];
}

/** Starts no hub, and makes no model call. */
export async function runChecks(paths: Paths): Promise<Check[]> {
  // These stay undefined if the check that loads them fails.
  let config: Config | undefined;
  let status: HubStatus | undefined;

  const irisChecks = await runCheck('iris', () => [
    ok(`${release.version} on Node ${process.version}, with ${sqliteEngine().name}.`),
  ]);
  // The config and the teams are checked with the variables that a hub would have.
  const shellEnvironment = { ...process.env };
  const environmentChecks = await runCheck('environment', async () =>
    (await leaveProject(process.env)).map((message) => warning(message)),
  );
  const configChecks = await runCheck('config', () => {
    config = loadConfig(paths);
    return checkConfig(paths, config);
  });
  const teamChecks = config ? await checkTeams(paths, config) : [];
  replaceVariables(process.env, shellEnvironment);
  const desktopChecks = await runCheck('desktop', () => (config ? checkDesktop(config) : []));
  const hubChecks = await runCheck('hub', async () => {
    status = await sendControl(paths, 'status');
    return checkHub(status, config);
  });
  const clientChecks = await checkClients(status);
  return [
    ...irisChecks,
    ...environmentChecks,
    ...configChecks,
    ...teamChecks,
    ...desktopChecks,
    ...hubChecks,
    ...clientChecks,
  ];
}
