import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { ignore } from '../../base/async.ts';
import { type ErrorBody, IrisError } from '../../base/errors.ts';
import { locatePaths } from '../../base/paths.ts';
import { loadOwnConfig } from '../../config/load.ts';
import { findTeam, unknownTeam } from '../../config/teams.ts';
import { connect, type Link, tryConnect } from '../../link/connect.ts';
import type { HubLine } from '../../link/protocol.ts';
import { request } from '../../link/request.ts';
import { type Flags, withJson } from '../flags.ts';
import { note, printJson } from '../output.ts';
import { WatchScreen } from '../watch-screen.ts';

const POLL_MS = 300;

function teamCalled(typed: string): string {
  const config = loadOwnConfig(locatePaths());
  const team = findTeam(config, typed);
  if (team) return team.name;
  throw unknownTeam(
    typed,
    config.teams.map(({ name }) => name),
  );
}

async function watch(typed: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const hello = { kind: 'cli', directory: process.cwd() } as const;
  const team = typed === undefined ? undefined : teamCalled(typed);
  const screen = new WatchScreen(team === undefined);
  const show = ({ watched }: HubLine): void => watched && (flags.json ? printJson(watched) : screen.show(watched));
  let link: Link | undefined = await connect(paths, hello);
  note(`Watching ${team ?? 'all teams'}. Ctrl-C ends this, and no job.`);
  for (let since: number | undefined; ; ) {
    const reply = await request(link, { watch: { team, since } }, show).catch(ignore);
    if (reply && 'error' in reply) throw IrisError.from(reply.error as ErrorBody);
    since = Date.now();
    if (!flags.json) screen.line('dim', 'The hub has gone. Waiting for the next one.');
    // It starts none, so that `iris stop` holds.
    for (link = undefined; !link; link = await tryConnect(paths, hello)) await sleep(POLL_MS);
  }
}

export function register(program: Command): void {
  const command = program
    .command('watch')
    .summary('Follow jobs as they run')
    .description('Follow jobs as they run. With --json, each event is one line.')
    .argument('[team]', 'Only those sent to it');
  withJson(command).action(watch);
}
