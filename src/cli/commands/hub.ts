// `iris status`, `start`, `stop`, `token` and `mcp`: run and inspect the hub, the background process that runs
// all agents.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import { IrisError } from '../../base/errors.ts';
import { compact } from '../../base/json.ts';
import { locatePaths } from '../../base/paths.ts';
import { release } from '../../base/release.ts';
import { plural } from '../../base/text.ts';
import { isAlive } from '../../hosts/ancestry.ts';
import { sendControl } from '../../link/request.ts';
import { printDeniedJobs, printOpenRequests } from '../attention.ts';
import { type Flags, wholeNumber, withJson } from '../flags.ts';
import { print, printAlerts, printError, printInfo, printJson, printTable, shortenHome, warn } from '../output.ts';

const EXIT_WAIT_MS = 500;
const EXIT_POLL_MS = 10;

async function serveStdio(port?: number): Promise<void> {
  const { runPipe } = await import('../../link/pipe.ts');
  return runPipe(port);
}

async function waitForExit(pid: number): Promise<void> {
  for (let waitedMs = 0; isAlive(pid) && waitedMs < EXIT_WAIT_MS; waitedMs += EXIT_POLL_MS) {
    await sleep(EXIT_POLL_MS);
  }
}

async function start({ transport, port }: { transport: string; port?: number }): Promise<void> {
  if (transport === 'stdio') return serveStdio(port);
  const { startHub } = await import('../../hub/start.ts');
  const started = await startHub(locatePaths(), { port, foreground: true });
  if ('running' in started) {
    const hint = '`iris status` shows it. To run one here instead, first run `iris stop`.';
    throw new IrisError('forbidden', `A hub is running already (pid ${started.running.pid}).`, hint);
  }
  const { mcpUrl = '' } = (await started.hub.status()).hub;
  if (port && !mcpUrl.includes(`:${port}/`)) warn(`Port ${port} is taken, so another is used.`);
  printInfo(
    `Iris ${release.version} serves MCP at ${mcpUrl} (pid ${process.pid}). \`iris token\` prints its token. Ctrl-C stops it.`,
    'none',
  );
  const stopReason = await started.hub.stopped;
  if (stopReason === 'upgrade') printInfo('A newer Iris has taken over, in the background.');
  process.exit(0);
}

async function stop(flags: Flags): Promise<void> {
  const lastStatus = await sendControl(locatePaths(), 'stop');
  const { pid, running = 0, queued = 0 } = lastStatus?.hub ?? {};
  if (pid) await waitForExit(pid);
  if (flags.json) return printJson({ stopped: pid !== undefined, interrupted: running, queued });
  print(pid ? `Stopped the hub (pid ${pid}).` : 'No hub is running.');
  if (running > 0) warn(`Interrupted ${plural(running, 'job')}. \`iris jobs\` shows how far each one got.`);
  if (queued > 0) warn(`${plural(queued, 'queued job')} will run when the hub next starts.`);
}

async function status(flags: Flags): Promise<void> {
  const reply = await sendControl(locatePaths(), 'status');
  const { hub = null, processes = [], alerts, requests = [], deniedJobs = [], stoppedTeams = [] } = reply ?? {};
  const problems = compact({ alerts, requests, deniedJobs, stoppedTeams }) as object;
  if (flags.json) return printJson({ hub, processes, ...problems });
  if (!hub) return print('No hub is running. One starts when it is needed.');
  print(`Hub     ${hub.version}, pid ${hub.pid}, up ${formatDuration(Date.now() - hub.startedAt)}`);
  if (hub.mcpUrl) print(`MCP     ${hub.mcpUrl}`);
  if (hub.dashboardUrl) print(`Page    ${hub.dashboardUrl} (\`iris dashboard\` logs you in)`);
  print(`Config  ${shortenHome(hub.config)}`);
  print(`Jobs    ${hub.running} running, ${hub.queued} queued`);
  if (processes.length > 0) {
    print('');
    const rows = processes.map(({ team, from, agent, state, host, pid, sessionId }) => [
      team,
      from,
      agent,
      state,
      host && pid ? `${pid} on ${host}` : pid,
      sessionId,
    ]);
    printTable(['TEAM', 'FROM', 'AGENT', 'STATE', 'PID', 'SESSION'], rows);
  }
  if (hub.version !== release.version) {
    warn(`This command is Iris ${release.version}. An older hub is replaced once it is used and idle.`);
  }
  if (requests.length + deniedJobs.length + stoppedTeams.length > 0) print('');
  printOpenRequests(requests);
  printDeniedJobs(deniedJobs);
  printAlerts(stoppedTeams.map(({ error }) => ({ message: error.message, remedy: error.hint })));
  printAlerts(alerts);
  warn(hub.notice);
  if (hub.fault) printError(hub.fault);
}

async function token(flags: Flags): Promise<void> {
  const { readOrCreateSecret } = await import('../../base/token.ts');
  const value = await readOrCreateSecret(locatePaths().token, { rotate: flags.rotate === true });
  if (flags.json) {
    printJson({ token: value });
  } else {
    print(value);
  }
  if (flags.rotate) printInfo('The old token no longer works. If you installed over HTTP, run `iris install` again.');
}

export function register(program: Command): void {
  withJson(program.command('status').description('Show the hub, its processes, and what waits for you')).action(status);
  program
    .command('start')
    .summary('Run the hub in the foreground')
    .description(
      'Run the hub in the foreground. Only HTTP clients need this: for all others, the hub starts automatically.',
    )
    .addOption(
      new Option('--transport <kind>', 'How to serve MCP. stdio is the same as `iris mcp`')
        .choices(['http', 'stdio'])
        .default('http'),
    )
    .option('--port <n>', 'The HTTP port. Default: settings.httpPort', wholeNumber(0, 65_535))
    .action(start);
  withJson(program.command('stop').description('Stop the hub and every agent that it runs')).action(stop);
  const tokenCommand = program
    .command('token')
    .description('Print the bearer token for MCP over HTTP')
    .option('--rotate', 'Replace the token with a new one, and print that');
  withJson(tokenCommand).action(token);
  program
    .command('mcp')
    .description('Serve MCP on stdin and stdout. MCP clients run this command')
    .action(() => serveStdio());
}
