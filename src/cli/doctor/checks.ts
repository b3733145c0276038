import type { Inspection } from '../../agents/agent.ts';
import type { Paths } from '../../base/paths.ts';
import { release } from '../../base/release.ts';
import { plural } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { ADD_A_TEAM } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import type { HubStatus } from '../../link/protocol.ts';
import { control } from '../../link/request.ts';
import { sqliteEngine } from '../../store/sqlite.ts';
import { type Check, check, ok, warning } from './check.ts';
import { checkClients } from './clients.ts';
import { checkTeams } from './teams.ts';

function checkHub(status: HubStatus | undefined, config: Config | undefined): Inspection[] {
  if (!status) return [ok('Not running. It starts when it is needed.')];
  const { pid, version, mcpUrl, fault, notice } = status.hub;
  if (fault) return [{ level: 'fail', message: fault.message, hint: fault.hint }];
  const port = config?.settings.httpPort;
  const findings = [ok(`Iris ${version}, pid ${pid}, at ${mcpUrl}.`)];
  if (port && !mcpUrl?.includes(`:${port}/`)) {
    findings.push(
      warning(
        `It is not on httpPort, ${port}. Only HTTP clients mind.`,
        'Free that port or set another, then run `iris stop`.',
      ),
    );
  }
  return notice ? [...findings, warning(notice)] : findings;
}

/** Starts no hub, and makes no model call. */
export async function runChecks(paths: Paths): Promise<Check[]> {
  let config: Config | undefined;
  let status: HubStatus | undefined;
  return [
    ...(await check('iris', () => [ok(`${release.version} on Node ${process.version}, with ${sqliteEngine().name}.`)])),
    ...(await check('config', () => {
      config = loadConfig(paths);
      const count = config.teams.length;
      const summary =
        count > 0 ? ok(`${paths.config}, with ${plural(count, 'team')}.`) : warning('There are no teams.', ADD_A_TEAM);
      return [summary, ...config.warnings.map((message) => warning(message))];
    })),
    ...(config ? await checkTeams(paths, config) : []),
    ...(await check('hub', async () => {
      status = await control(paths, 'status');
      return checkHub(status, config);
    })),
    ...(await checkClients(status)),
  ];
}
