// `iris init`: creates the config, adds projects as teams, and offers to register Iris with the user's agents.

import { homedir } from 'node:os';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { contains, locatePaths, realPath } from '../../base/paths.ts';
import { preview, printable } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { projectDirectory } from '../../config/team-edits.ts';
import { findTeamAt } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import { type Candidate, DEFAULT_DEPTH, findCandidates } from '../candidates.ts';
import { addDirectories } from '../config-edits.ts';
import { confirm } from '../confirm.ts';
import { EXIT_INTERRUPTED } from '../exit-codes.ts';
import { type Flags, withJson } from '../flags.ts';
import { findSources } from '../import/sources.ts';
import { hasTerminal, print, printInfo, printJson, shortenHome } from '../output.ts';
import { offerInstall } from './install.ts';

const MAX_HINT_CHARS = 60;

async function chooseProjects(candidates: Candidate[]): Promise<Candidate[]> {
  const { multiselect } = await import('@clack/prompts');
  const chosen = await multiselect({
    message: 'Which of these projects should be teams? Space selects one, "a" selects all, and Enter continues.',
    options: candidates.map((value) => ({
      value,
      label: printable(`${value.name}  ${preview(shortenHome(value.path))}`),
      hint: value.description && printable(preview(value.description, MAX_HINT_CHARS)),
    })),
    required: false,
  });
  // The prompt returns a symbol when the user presses Ctrl-C.
  if (typeof chosen === 'symbol') process.exit(EXIT_INTERRUPTED);
  return chosen;
}

/**
 * Offers the current directory and the projects below and next to it, and returns those that the user chose.
 * In the home directory, or in a plain folder of projects, only the projects below are offered.
 */
async function offerProjects(config: Config): Promise<{ path: string; name?: string }[]> {
  const cwd = realPath(process.cwd());
  const isHomeOrAbove = contains(cwd, realPath(homedir()));
  let candidates = findCandidates(config, [[cwd, DEFAULT_DEPTH]]);
  const isFolderOfProjects = candidates.length > 0 && !candidates.some(({ path }) => path === cwd);
  const chosen: { path: string; name?: string }[] = [];
  if (!isHomeOrAbove && !isFolderOfProjects) {
    if (!findTeamAt(config, cwd) && (await confirm(`Add ${shortenHome(cwd)} as a team?`))) chosen.push({ path: cwd });
    candidates = findCandidates(config, [
      [cwd, DEFAULT_DEPTH],
      [dirname(cwd), 1],
    ]);
  }
  const others = candidates.filter(({ path, configured }) => !configured && path !== cwd);
  if (others.length > 0) chosen.push(...(await chooseProjects(others)));
  return chosen;
}

async function init(dirs: string[], flags: Flags): Promise<void> {
  const paths = locatePaths();
  const isInteractive = hasTerminal() && !flags.yes && !flags.json;
  const namedProjects = dirs.map((path) => ({ path: projectDirectory(path) }));
  const oldConfig = loadConfig(paths);
  const projects = isInteractive && dirs.length === 0 ? await offerProjects(oldConfig) : namedProjects;
  const teams = await addDirectories(projects);
  if (flags.json) return printJson({ config: paths.config, created: !oldConfig.exists, teams });
  print(`${oldConfig.exists ? 'Kept' : 'Created'} ${shortenHome(paths.config)}.`);
  for (const { name, path, added } of teams) {
    print(added ? `Added ${name} (${shortenHome(path)}).` : `${shortenHome(path)} is ${name} already.`);
  }

  if (teams.length + oldConfig.teams.length === 0) {
    printInfo('Next, add a project: iris add-team <name> <path>. Or find them all: iris discover <dir>');
  }
  const importableFiles = oldConfig.exists ? [] : findSources();
  for (const { tool, file } of importableFiles) {
    printInfo(`${shortenHome(file)} looks like a file of ${tool}. Import it with: iris import`);
  }
  await offerInstall(isInteractive);
}

export function register(program: Command): void {
  const command = program.command('init').description('Create the config, and add projects as teams');
  command.argument(
    '[dirs...]',
    'Project directories to add as teams, each named after its folder. Default: choose from nearby projects',
  );
  withJson(command.option('-y, --yes', 'Do not prompt')).action(init);
}
