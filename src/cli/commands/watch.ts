// `iris watch`: follows jobs as they run, and reconnects when a new hub starts.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { type ErrorBody, IrisError } from '../../base/errors.ts';
import { expectedError } from '../../base/ignored.ts';
import { locatePaths } from '../../base/paths.ts';
import { loadUserConfig } from '../../config/load.ts';
import { findTeam, unknownTeamError } from '../../config/teams.ts';
import { connect, type Link, tryConnect } from '../../link/connect.ts';
import type { HubLine } from '../../link/protocol.ts';
import { sendRequest } from '../../link/request.ts';
import { type Flags, withJson } from '../flags.ts';
import { printInfo, printJson } from '../output.ts';
import { WatchScreen } from '../watch-screen.ts';

const POLL_MS = 300;

function resolveTeamName(name: string): string {
  const config = loadUserConfig(locatePaths());
  const team = findTeam(config, name);
  if (team) return team.name;
  const knownNames = config.teams.map((known) => known.name);
  throw unknownTeamError(name, knownNames);
}

async function watch(teamArg: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const hello = { kind: 'cli', directory: process.cwd() } as const;
  const team = teamArg === undefined ? undefined : resolveTeamName(teamArg);
  const screen = new WatchScreen(team === undefined);
  const onLine = ({ watched }: HubLine): void => {
    if (!watched) return;
    if (flags.json) {
      printJson(watched);
    } else {
      screen.show(watched);
    }
  };
  // Never starts a hub, which would undo an `iris stop`.
  const waitForNextHub = async (): Promise<Link> => {
    for (;;) {
      await sleep(POLL_MS);
      const link = await tryConnect(paths, hello);
      if (link) return link;
    }
  };

  let link = await connect(paths, hello);
  printInfo(`Watching ${team ?? 'all teams'}. Ctrl-C stops watching, and jobs keep running.`);
  let since: number | undefined;
  for (;;) {
    // The request fails when the hub stops, which is shown below.
    const reply = await sendRequest(link, { watch: { team, since } }, onLine).catch(expectedError);
    if (reply && 'error' in reply) throw IrisError.from(reply.error as ErrorBody);
    since = Date.now();
    if (!flags.json) screen.printLine('dim', 'The hub has gone. Waiting for the next one.');
    link = await waitForNextHub();
  }
}

export function register(program: Command): void {
  const command = program
    .command('watch')
    .summary('Follow jobs as they run')
    .description('Follow jobs as they run. With --json, each event is one line.')
    .argument('[team]', 'Show only the jobs sent to this team');
  withJson(command).action(watch);
}
