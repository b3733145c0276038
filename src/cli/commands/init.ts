import { homedir } from 'node:os';
import type { Command } from 'commander';
import { locatePaths, realPath } from '../../base/paths.ts';
import { type Config, loadConfig } from '../../config/load.ts';
import { realTeamPath } from '../../config/teams.ts';
import { addDirectory, changeConfig, projectDirectory } from '../config-edits.ts';
import { confirm } from '../confirm.ts';
import { type Flags, withJson } from '../flags.ts';
import { hasTerminal, note, print, printJson, tilde } from '../output.ts';
import { offerInstall } from './install.ts';

const teamAt = ({ teams }: Config, directory: string): string | undefined =>
  teams.find((team) => !team.remote && realTeamPath(team) === realPath(directory))?.name;

async function init(given: string[], flags: Flags): Promise<void> {
  const paths = locatePaths();
  const asks = hasTerminal() && !flags.yes && !flags.json;
  const directories = given.map(projectDirectory);
  const before = loadConfig(paths);
  const here = process.cwd();
  const offersHere = asks && given.length === 0 && here !== realPath(homedir()) && !teamAt(before, here);
  if (offersHere && (await confirm(`Add ${tilde(here)} as a team?`))) directories.push(here);

  const distinct = [...new Map(directories.map((directory) => [realPath(directory), directory])).values()];
  let teams: { name: string; path: string; added: boolean }[] = [];
  await changeConfig((editor) => {
    teams = distinct.map((path) => {
      const known = teamAt(before, path);
      return { name: known ?? addDirectory(editor, path), path, added: !known };
    });
  });
  if (flags.json) return printJson({ config: paths.config, created: !before.exists, teams });
  print(`${before.exists ? 'Kept' : 'Created'} ${tilde(paths.config)}.`);
  for (const { name, path, added } of teams)
    print(added ? `Added ${name} (${tilde(path)}).` : `${tilde(path)} is ${name} already.`);

  if (teams.length + before.teams.length === 0) note('Next, add a project: iris add-team <name> <path>');
  await offerInstall(asks);
}

export function register(program: Command): void {
  const command = program.command('init').description('Create the config, and add projects as teams');
  withJson(
    command.argument('[dirs...]', 'Each becomes a team, named after its folder').option('-y, --yes', 'Ask nothing'),
  ).action(init);
}
