import { text } from 'node:stream/consumers';
import type { Inspect, Inspection } from '../agents/agent.ts';
import { endsWithin } from '../base/async.ts';
import type { Paths } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { plural } from '../base/text.ts';
import { type Config, loadConfig } from '../config/load.ts';
import { ADD_A_TEAM, directoryTeam, type Team } from '../config/teams.ts';
import type { Command } from '../hosts/host.ts';
import { LocalHost, resolveCommand } from '../hosts/local.ts';
import type { HubStatus } from '../link/protocol.ts';
import { control } from '../link/request.ts';
import { runnableAgent } from '../sessions/setup.ts';
import { sqliteEngine } from '../store/sqlite.ts';
import { type Check, check, ok, warning } from './check.ts';
import { checkClients } from './clients.ts';

const INSPECT_MS = 20_000;

/** Through the launcher that jobs use, but under a name of its own, so that a hub which starts does not reap it. */
const runner =
  (paths: Paths, command: Command): Inspect =>
  async (args, env) => {
    const child = new LocalHost(`doctor of ${paths.home}`).start({
      ...command,
      args: [...command.args, ...args],
      env: { ...command.env, ...env },
    });
    const output = text(child.stdout).catch(() => '');
    await endsWithin(child.exited, INSPECT_MS);
    await child.stop();
    return output;
  };

async function checkTeams(paths: Paths, config: Config): Promise<Check[]> {
  const checks: Check[] = [];
  const inspected = new Set<string>();
  const teams: Team[] = config.teams.length > 0 ? config.teams : [directoryTeam(config, process.cwd())];
  for (const team of teams) {
    const found = await check(team.configured ? `team ${team.name}` : `agent ${team.agent}`, async () => {
      const { driver, command } = runnableAgent(config, team);
      const { path } = resolveCommand(command);
      const identity = JSON.stringify([path, command.args, command.env]);
      if (!inspected.has(identity)) {
        inspected.add(identity);
        checks.push(
          ...(await check(`agent ${team.agent}`, async () => [
            ok(`${path}.`),
            ...(await driver.inspect(runner(paths, command))),
          ])),
        );
      }
      return team.configured ? [ok(`${team.path}.`)] : [];
    });
    checks.push(...found);
  }
  return checks;
}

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
