import { homedir } from 'node:os';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { contains, locatePaths, realPath } from '../../base/paths.ts';
import { preview, printable } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { projectDirectory } from '../../config/team-edits.ts';
import { teamAt } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import { type Candidate, DEFAULT_DEPTH, findCandidates } from '../candidates.ts';
import { addDirectories } from '../config-edits.ts';
import { confirm } from '../confirm.ts';
import { type Flags, withJson } from '../flags.ts';
import { findSources } from '../import/sources.ts';
import { hasTerminal, note, print, printJson, tilde } from '../output.ts';
import { offerInstall } from './install.ts';

async function choose(candidates: Candidate[]): Promise<Candidate[]> {
  const chosen = await (await import('@clack/prompts')).multiselect({
    message: 'Which of these projects should be teams? Space picks one, "a" all, and Enter goes on.',
    options: candidates.map((value) => ({
      value,
      label: printable(`${value.name}  ${preview(tilde(value.path))}`),
      hint: value.description && printable(preview(value.description, 60)),
    })),
    required: false,
  });
  // A symbol is Ctrl-C.
  if (typeof chosen === 'symbol') process.exit(130);
  return chosen;
}

/** This directory, the projects beneath it, and those beside it. */
async function offerProjects(config: Config): Promise<{ path: string; name?: string }[]> {
  const here = realPath(process.cwd());
  const isHome = contains(here, realPath(homedir()));
  const beneath = findCandidates(config, [[here, DEFAULT_DEPTH]]);
  const holdsProjects = beneath.length > 0 && !beneath.some(({ path }) => path === here);
  const looksAround = !isHome && !holdsProjects;
  const addsHere = looksAround && !teamAt(config, here) && (await confirm(`Add ${tilde(here)} as a team?`));
  const around = looksAround
    ? findCandidates(config, [
        [here, DEFAULT_DEPTH],
        [dirname(here), 1],
      ])
    : beneath;
  const others = around.filter(({ path, configured }) => !configured && path !== here);
  return [...(addsHere ? [{ path: here }] : []), ...(others.length > 0 ? await choose(others) : [])];
}

async function init(given: string[], flags: Flags): Promise<void> {
  const paths = locatePaths();
  const asks = hasTerminal() && !flags.yes && !flags.json;
  const named = given.map((path) => ({ path: projectDirectory(path) }));
  const before = loadConfig(paths);
  const teams = await addDirectories(asks && given.length === 0 ? await offerProjects(before) : named);
  if (flags.json) return printJson({ config: paths.config, created: !before.exists, teams });
  print(`${before.exists ? 'Kept' : 'Created'} ${tilde(paths.config)}.`);
  for (const { name, path, added } of teams) {
    print(added ? `Added ${name} (${tilde(path)}).` : `${tilde(path)} is ${name} already.`);
  }

  if (teams.length + before.teams.length === 0) {
    note('Next, add a project: iris add-team <name> <path>. Or find them all: iris discover <dir>');
  }
  for (const { tool, file } of before.exists ? [] : findSources()) {
    note(`${tilde(file)} looks like a file of ${tool}. Bring it over with: iris import`);
  }
  await offerInstall(asks);
}

export function register(program: Command): void {
  const command = program.command('init').description('Create the config, and add projects as teams');
  command.argument('[dirs...]', 'Each becomes a team, named after its folder. With none, those nearby are offered');
  withJson(command.option('-y, --yes', 'Ask nothing')).action(init);
}
