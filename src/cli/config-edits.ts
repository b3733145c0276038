import { basename, resolve } from 'node:path';
import { errorBody, IrisError } from '../base/errors.ts';
import { expandHome, isDirectory, locatePaths } from '../base/paths.ts';
import { TEAM_NAME, TEAM_NAME_HINT } from '../config/check.ts';
import { type ConfigEditor, editConfig } from '../config/edit.ts';
import { literal } from '../config/interpolate.ts';
import { sameName, unknownTeam } from '../config/teams.ts';
import { control } from '../link/request.ts';
import { warn } from './output.ts';

/** Edits the config, and has a running hub take it up at once. */
export async function changeConfig(change: (editor: ConfigEditor) => void): Promise<boolean> {
  const paths = locatePaths();
  const changed = await editConfig(paths, change);
  await control(paths, 'reload').catch((error: unknown) =>
    warn(`Saved, but the running hub cannot use it: ${errorBody(error).message}`),
  );
  return changed;
}

export const writtenName = (editor: ConfigEditor, name: string): string | undefined =>
  editor.keys(['teams']).find((known) => sameName(known, name));

export function existingName(editor: ConfigEditor, name: string): string {
  const found = writtenName(editor, name);
  if (found) return found;
  throw unknownTeam(name, editor.keys(['teams']));
}

export function checkName(name: string): void {
  if (!TEAM_NAME.test(name))
    throw new IrisError('invalid_input', `"${name}" cannot be the name of a team.`, TEAM_NAME_HINT);
}

export function projectDirectory(path: string): string {
  const directory = resolve(expandHome(path));
  if (isDirectory(directory)) return directory;
  throw new IrisError('not_found', `There is no directory ${directory}.`, "Give the path of the team's project.");
}

/** Adds a directory under its own name, numbered when that is taken. */
export function addDirectory(editor: ConfigEditor, directory: string): string {
  const stem =
    basename(directory)
      .replace(/[^\p{L}\p{N}._-]+/gu, '-')
      .replace(/^[._-]+/, '')
      .slice(0, 60) || 'team';
  let name = stem;
  for (let number = 2; writtenName(editor, name); number++) name = `${stem}-${number}`;
  editor.set(['teams', name], { path: literal(directory) });
  return name;
}
