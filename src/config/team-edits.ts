// Changes to the teams and workspaces of a config, shared by the commands, the tools and the import.
import { resolve } from 'node:path';
import { IrisError } from '../base/errors.ts';
import { expandHome, isDirectory } from '../base/paths.ts';
import { clip } from '../base/text.ts';
import { TEAM_NAME, TEAM_NAME_HINT } from './check.ts';
import type { ConfigEditor } from './edit.ts';
import { escapeVariables } from './interpolate.ts';
import { sameName, unknownTeamError } from './teams.ts';

/** Finds a name in a section, ignoring case, and returns it as the config spells it. */
export const findWrittenName = (editor: ConfigEditor, name: string, section = 'teams'): string | undefined =>
  editor.keys([section]).find((known) => sameName(known, name));

/** Returns a team's name as the config spells it. Throws when there is no such team. */
export function requireTeamName(editor: ConfigEditor, name: string): string {
  const found = findWrittenName(editor, name);
  if (found) return found;
  throw unknownTeamError(name, editor.keys(['teams']));
}

export function checkName(name: string, kind = 'team'): void {
  if (TEAM_NAME.test(name)) return;
  throw new IrisError('invalid_input', `"${clip(name, 100)}" cannot be the name of a ${kind}.`, TEAM_NAME_HINT);
}

/** Returns the absolute path of a project's directory. Throws when it does not exist. */
export function projectDirectory(path: string, baseDirectory = '.'): string {
  const directory = resolve(baseDirectory, expandHome(path));
  if (isDirectory(directory)) return directory;
  throw new IrisError('not_found', `There is no directory ${directory}.`, "Give the path of the team's project.");
}

/** Turns any text into a valid team name, adding a number if the name is taken. */
export function uniqueTeamName(text: string, isTaken: (name: string) => boolean): string {
  const sanitized = text.replace(/[^\p{L}\p{M}\p{N}._-]+/gu, '-').replace(/^[\p{M}._-]+|-$/gu, '');
  const stem = sanitized.match(/^.{1,60}/u)?.[0] ?? 'team';
  let name = stem;
  for (let number = 2; isTaken(name); number++) name = `${stem}-${number}`;
  return name;
}

/** Writes each value literally, with `${` escaped. An empty value removes its key, and an undefined one is skipped. */
export function setValues(
  editor: ConfigEditor,
  path: string[],
  values: Record<string, string | string[] | undefined>,
): void {
  for (const [key, value] of Object.entries(values)) {
    if (value?.length === 0) {
      editor.remove([...path, key]);
    } else if (value) {
      editor.set([...path, key], Array.isArray(value) ? value.map(escapeVariables) : escapeVariables(value));
    }
  }
}

/** Removes a team, also from every workspace. Returns its name as the config spelled it. */
export function removeTeam(editor: ConfigEditor, typed: string): string {
  const name = requireTeamName(editor, typed);
  editor.remove(['teams', name]);
  for (const workspace of editor.keys(['workspaces'])) {
    editor.removeItems(['workspaces', workspace, 'teams'], (member) => sameName(member, name));
  }
  return name;
}

/** Puts these teams, in this order, at `index`. The others keep their order. Returns the new order. */
export function moveTeams(editor: ConfigEditor, typed: string[], index = 0): string[] {
  const moved = [...new Set(typed.map((name) => requireTeamName(editor, name)))];
  const order = editor.keys(['teams']).filter((name) => !moved.includes(name));
  order.splice(index, 0, ...moved);
  editor.sort(['teams'], order);
  return order;
}
