import type { Command } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { locatePaths } from '../../base/paths.ts';
import type { ConfigEditor } from '../../config/edit.ts';
import { loadOwnConfig } from '../../config/load.ts';
import { checkName, existingName, moveTeams, setValues, writtenName } from '../../config/team-edits.ts';
import { currentWorkspace, sameName, workspaceName, workspaceTeams } from '../../config/teams.ts';
import { changeConfig } from '../config-edits.ts';
import { type Flags, withJson } from '../flags.ts';
import { note, print, printJson, printReply, printTable, warn } from '../output.ts';

interface Workspace {
  name: string;
  description?: string;
  context?: string;
  teams: string[];
  current: boolean;
}

function readWorkspaces(): Workspace[] {
  const config = loadOwnConfig(locatePaths());
  return Object.entries(config.workspaces).map(([name, { description, context }]) => {
    const teams = workspaceTeams(config, name).map((team) => team.name);
    return { name, description, context, teams, current: name === currentWorkspace(config) };
  });
}

const membersOf = (name: string): string[] => ['workspaces', name, 'teams'];
const named = (editor: ConfigEditor, typed: string): string => workspaceName(typed, editor.keys(['workspaces']));

/** Makes a change, and prints the workspace whose name it gives. */
async function change(flags: Flags, edit: (editor: ConfigEditor) => string): Promise<void> {
  const changed = await changeConfig(edit);
  const { name = changed, teams = [], ...rest } = readWorkspaces().find((entry) => entry.name === changed) ?? {};
  if (flags.json) {
    printReply({ name, teams, ...rest });
  } else {
    print(`@${name}: ${teams.join(', ') || 'no teams'}`);
  }
}

function addMembers(editor: ConfigEditor, name: string, typed: string[]): string {
  const members = editor.items(membersOf(name));
  const teams = new Set(typed.map((team) => existingName(editor, team)));
  editor.addItems(
    membersOf(name),
    [...teams].filter((team) => !members.some((member) => sameName(member, team))),
  );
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
    note('There are no workspaces. Make one with `iris workspace new <name> <teams...>`.');
  }
}

function showCurrent(flags: Flags): void {
  const name = currentWorkspace(loadOwnConfig(locatePaths()));
  if (flags.json) {
    printJson({ current: name ?? null });
  } else if (name) {
    print(name);
  } else {
    note('No workspace is current, so all teams are listed.');
  }
}

function create(
  typed: string,
  teams: string[],
  flags: Flags & { description?: string; context?: string },
): Promise<void> {
  const name = typed.replace(/^@/, '');
  checkName(name, 'workspace');
  return change(flags, (editor) => {
    const twin = writtenName(editor, name, 'workspaces');
    if (twin) {
      const hint = `Add to it with \`iris workspace add ${twin} <teams...>\`.`;
      throw new IrisError('invalid_input', `There is a workspace ${twin} already.`, hint);
    }
    editor.set(membersOf(name), []);
    setValues(editor, ['workspaces', name], { description: flags.description, context: flags.context });
    return addMembers(editor, name, teams);
  });
}

async function use(typed: string | undefined, flags: Flags): Promise<void> {
  if ((typed === undefined) !== (flags.none === true)) {
    throw new IrisError('invalid_input', 'Give either a workspace or --none.', '`iris workspace list` shows them.');
  }
  await changeConfig((editor) => setValues(editor, ['settings'], { workspace: typed ? named(editor, typed) : '' }));
  showCurrent(flags);
}

function removeMembers(editor: ConfigEditor, name: string, teams: string[]): string {
  const members = editor.items(membersOf(name));
  const stranger = teams.find((team) => !members.some((member) => sameName(member, team)));
  if (stranger !== undefined) {
    throw new IrisError('not_found', `${stranger} is not in @${name}.`, `It has ${members.join(', ') || 'no teams'}.`);
  }
  editor.removeItems(membersOf(name), (member) => teams.some((team) => sameName(team, member)));
  return name;
}

async function remove(typed: string, teams: string[], flags: Flags): Promise<void> {
  if (teams.length > 0) return change(flags, (editor) => removeMembers(editor, named(editor, typed), teams));
  const before = loadOwnConfig(locatePaths());
  const removed = await changeConfig((editor) => {
    const name = named(editor, typed);
    editor.remove(['workspaces', name]);
    if (currentWorkspace(before) === name) editor.remove(['settings', 'workspace']);
    return name;
  });
  if (flags.json) {
    printJson({ removed });
  } else {
    print(`Removed @${removed}. Its teams are kept.`);
  }
  for (const { name, allowFrom } of before.teams) {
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
  withJson(
    program.command('reorder').description('Put these teams first, in this order').argument('<teams...>'),
  ).action(reorder);
  const workspace = program.command('workspace').description('Group teams, so that @name stands for them');
  const command = (name: string, description: string): Command =>
    withJson(workspace.command(name).description(description));
  command('list', 'List the workspaces').action(list);
  command('current', 'Print the current workspace').action(showCurrent);
  command('new', 'Make a workspace')
    .argument('<name>')
    .argument('[teams...]')
    .option('-d, --description <text>', 'What it is for')
    .option('--context <text>', 'Goes with every message to the workspace')
    .action(create);
  command('use', "List only this workspace's teams. The others can still be asked")
    .argument('[workspace]')
    .option('--none', 'List all teams again')
    .action(use);
  command('add', 'Add teams to a workspace')
    .argument('<workspace>')
    .argument('<teams...>')
    .action((typed: string, teams: string[], flags: Flags) =>
      change(flags, (editor) => addMembers(editor, named(editor, typed), teams)),
    );
  command('remove', 'Take teams out of a workspace, or with none remove the workspace')
    .argument('<workspace>')
    .argument('[teams...]')
    .action(remove);
}
