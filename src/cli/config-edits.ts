// Edits to the config file that several commands share.
import { basename } from 'node:path';
import { errorBody } from '../base/errors.ts';
import { locatePaths, realPath } from '../base/paths.ts';
import { type ConfigEditor, editConfig } from '../config/edit.ts';
import { loadOwnConfig } from '../config/load.ts';
import { freeName, setValues, writtenName } from '../config/team-edits.ts';
import { teamAt } from '../config/teams.ts';
import { control } from '../link/request.ts';
import { warn } from './output.ts';

/** Edits the config and makes a running hub reload it. Returns the result of `change`. */
export async function changeConfig<T>(change: (editor: ConfigEditor) => T): Promise<T> {
  const paths = locatePaths();
  const result = await editConfig(paths, change);
  await control(paths, 'reload').catch((error: unknown) =>
    warn(`Saved, but the running hub cannot use it: ${errorBody(error).message}`),
  );
  return result;
}

/** Adds each directory that is not yet a team. The name defaults to the folder's, and is numbered if it is taken. */
export function addDirectories(
  directories: { path: string; name?: string }[],
): Promise<{ name: string; path: string; added: boolean }[]> {
  const uniqueDirectories = [...new Map(directories.map((entry) => [realPath(entry.path), entry])).values()];
  return changeConfig((editor) => {
    const config = loadOwnConfig(locatePaths());
    return uniqueDirectories.map(({ path, name: preferredName = basename(path) }) => {
      const existingName = teamAt(config, path)?.name;
      const name = existingName ?? freeName(preferredName, (candidate) => writtenName(editor, candidate) !== undefined);
      if (!existingName) setValues(editor, ['teams', name], { path });
      return { name, path, added: !existingName };
    });
  });
}
