// Edits to the config file that several commands share.
import { basename } from 'node:path';
import { errorBody } from '../base/errors.ts';
import { locatePaths, realPath } from '../base/paths.ts';
import { type ConfigEditor, editConfig } from '../config/edit.ts';
import { loadUserConfig } from '../config/load.ts';
import { findWrittenName, setValues, uniqueTeamName } from '../config/team-edits.ts';
import { findTeamAt } from '../config/teams.ts';
import { sendControl } from '../link/request.ts';
import { warn } from './output.ts';

/** Edits the config and makes a running hub reload it. Returns the result of `change`. */
export async function changeConfig<T>(change: (editor: ConfigEditor) => T): Promise<T> {
  const paths = locatePaths();
  const result = await editConfig(paths, change);
  await sendControl(paths, 'reload').catch((error: unknown) =>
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
    const config = loadUserConfig(locatePaths());
    return uniqueDirectories.map(({ path, name: preferredName = basename(path) }) => {
      const existingName = findTeamAt(config, path)?.name;
      const name =
        existingName ?? uniqueTeamName(preferredName, (candidate) => findWrittenName(editor, candidate) !== undefined);
      if (!existingName) setValues(editor, ['teams', name], { path });
      return { name, path, added: !existingName };
    });
  });
}
