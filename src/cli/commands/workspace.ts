// `iris workspace` and `iris reorder`: manage workspaces, which are named groups of teams, and the order of teams.
import type { Command } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { locatePaths } from '../../base/paths.ts';
import type { ConfigEditor } from '../../config/edit.ts';
import { loadUserConfig } from '../../config/load.ts';
import { checkName, findWrittenName, moveTeams, requireTeamName, setValues } from '../../config/team-edits.ts';
import { currentWorkspace, requireWorkspaceName, sameName, workspaceTeams } from '../../config/teams.ts';
import { changeConfig } from '../config-edits.ts';
import { type Flags, withJson } from '../flags.ts';
import { print, printInfo, printJson, printReply, printTable, warn } from '../output.ts';

interface Workspace {
  name: string;
  description?: string;
  context?: string;
  teams: string[];
  current: boolean;
}

function readWorkspaces(): Workspace[] {
  const config = loadUserConfig(locatePaths());
  return Object.entries(config.workspaces).map(([name, { description, context }]) => {
    const teams = workspaceTeams(config, name).map((team) => team.name);
    return { name, description, context, teams, current: name === currentWorkspace(config) };
  });
}

/** Returns the config key that lists a workspace's teams. */
const membersKey = (name: string): string[] => ['workspaces', name, 'teams'];

/** Returns a workspace's name as the config spells it. Throws if there is no such workspace. */
function resolveWorkspace(editor: ConfigEditor, name: string): string {
  return requireWorkspaceName(name, editor.keys(['workspaces']));
}

/** Edits the config, and then prints the workspace whose name `edit` returns. */
async function editAndShow(flags: Flags, edit: (editor: ConfigEditor) => string): Promise<void> {
  const editedName = await changeConfig(edit);
  const workspace = readWorkspaces().find((entry) => entry.name === editedName);
  const { name = editedName, teams = [], ...otherFields } = workspace ?? {};
  if (flags.json) {
    printReply({ name, teams, ...otherFields });
  } else {
    print(`@${name}: ${teams.join(', ') || 'no teams'}`);
  }
}

function addMembers(editor: ConfigEditor, name: string, teamArgs: string[]): string {
  const members = editor.items(membersKey(name));
  const teams = new Set(teamArgs.map((team) => requireTeamName(editor, team)));
  const newMembers = [...teams].filter((team) => !members.some((member) => sameName(member, team)));
  editor.addItems(membersKey(name), newMembers);
  return name;
}

function list(flags: Flags): void {
  const workspaces = readWorkspaces();
  const rows = workspaces.map(({ name, current, teams, description }) => {
    return [current ? `${name} (current)` : name, teams.join(', '), description];
  });
  if (flags.json) {
    printReply({ workspaces });
  } else if (rows.length > 0) {
    printTable(['WORKSPACE', 'TEAMS', 'DESCRIPTION'], rows);
  } else {
    printInfo('There are no workspaces. Make one with `iris workspace new <name> <teams...>`.');
  }
}

function showCurrent(flags: Flags): void {
  const name = currentWorkspace(loadUserConfig(locatePaths()));
  if (flags.json) {
    printJson({ current: name ?? null });
  } else if (name) {
    print(name);
  } else {
    printInfo('No workspace is current, so all teams are listed.');
  }
}

function create(
  workspaceArg: string,
  teams: string[],
  flags: Flags & { description?: string; context?: string },
): Promise<void> {
  const name = workspaceArg.replace(/^@/, '');
  checkName(name, 'workspace');
  return editAndShow(flags, (editor) => {
    const duplicate = findWrittenName(editor, name, 'workspaces');
    if (duplicate) {
      const hint = `Add to it with \`iris workspace add ${duplicate} <teams...>\`.`;
      throw new IrisError('invalid_input', `There is a workspace ${duplicate} already.`, hint);
    }
    editor.set(membersKey(name), []);
    setValues(editor, ['workspaces', name], { description: flags.description, context: flags.context });
    return addMembers(editor, name, teams);
  });
}

async function use(workspaceArg: string | undefined, flags: Flags): Promise<void> {
  const hasWorkspace = workspaceArg !== undefined;
  const hasNone = flags.none === true;
  if (hasWorkspace === hasNone) {
    throw new IrisError('invalid_input', 'Give either a workspace or --none.', '`iris workspace list` shows them.');
  }
  await changeConfig((editor) =>
    setValues(editor, ['settings'], { workspace: workspaceArg ? resolveWorkspace(editor, workspaceArg) : '' }),
  );
  showCurrent(flags);
}

function removeMembers(editor: ConfigEditor, name: string, teams: string[]): string {
  const members = editor.items(membersKey(name));
  const nonMember = teams.find((team) => !members.some((member) => sameName(member, team)));
  if (nonMember !== undefined) {
    throw new IrisError('not_found', `${nonMember} is not in @${name}.`, `It has ${members.join(', ') || 'no teams'}.`);
  }
  editor.removeItems(membersKey(name), (member) => teams.some((team) => sameName(team, member)));
  return name;
}

async function remove(workspaceArg: string, teams: string[], flags: Flags): Promise<void> {
  if (teams.length > 0) {
    return editAndShow(flags, (editor) => removeMembers(editor, resolveWorkspace(editor, workspaceArg), teams));
  }
  const oldConfig = loadUserConfig(locatePaths());
  const removed = await changeConfig((editor) => {
    const name = resolveWorkspace(editor, workspaceArg);
    editor.remove(['workspaces', name]);
    if (currentWorkspace(oldConfig) === name) editor.remove(['settings', 'workspace']);
    return name;
  });
  if (flags.json) {
    printJson({ removed });
  } else {
    print(`Removed @${removed}. Its teams are kept.`);
  }
  for (const { name, allowFrom } of oldConfig.teams) {
    if (allowFrom.some((entry) => sameName(entry, `@${removed}`))) {
      warn(`${name}'s allowFrom names @${removed}, which now admits nobody.`);
    }
  }
}

async function reorder(teams: string[], flags: Flags): Promise<void> {
  const order = await changeConfig((editor) => moveTeams(editor, teams));
  if (flags.json) {
    printJson({ teams: order });
  } else {
    print(order.join('\n'));
  }
}

export function register(program: Command): void {
  const reorderCommand = program
    .command('reorder')
    .description('Move teams to the top of the list, in the order given');
  withJson(reorderCommand.argument('<teams...>')).action(reorder);

  const workspace = program
    .command('workspace')
    .description('Group teams into workspaces, so that @name addresses them all');
  const command = (name: string, description: string): Command =>
    withJson(workspace.command(name).description(description));
  command('list', 'List the workspaces').action(list);
  command('current', 'Print the current workspace').action(showCurrent);
  command('new', 'Create a workspace')
    .argument('<name>')
    .argument('[teams...]')
    .option('-d, --description <text>', 'What the workspace is for')
    .option('--context <text>', 'Text to send along with every message to the workspace')
    .action(create);
  command('use', 'Make a workspace current, so that only its teams are listed. Other teams can still be asked')
    .argument('[workspace]')
    .option('--none', 'List all teams again')
    .action(use);
  command('add', 'Add teams to a workspace')
    .argument('<workspace>')
    .argument('<teams...>')
    .action((workspaceArg: string, teams: string[], flags: Flags) =>
      editAndShow(flags, (editor) => addMembers(editor, resolveWorkspace(editor, workspaceArg), teams)),
    );
  command('remove', 'Remove teams from a workspace. If no teams are given, remove the workspace itself')
    .argument('<workspace>')
    .argument('[teams...]')
    .action(remove);
}
