import { basename } from 'node:path';
import { errorBody } from '../base/errors.ts';
import { locatePaths, realPath } from '../base/paths.ts';
import { type ConfigEditor, editConfig } from '../config/edit.ts';
import { loadOwnConfig } from '../config/load.ts';
import { freeName, setValues, writtenName } from '../config/team-edits.ts';
import { teamAt } from '../config/teams.ts';
import { control } from '../link/request.ts';
import { warn } from './output.ts';

/** Edits the config, and has a running hub take it up at once. Gives what `change` gave. */
export async function changeConfig<T>(change: (editor: ConfigEditor) => T): Promise<T> {
  const paths = locatePaths();
  const result = await editConfig(paths, change);
  await control(paths, 'reload').catch((error: unknown) =>
    warn(`Saved, but the running hub cannot use it: ${errorBody(error).message}`),
  );
  return result;
}

/** Adds each that is no team yet. With no name it gets its folder's, and a name that is taken is numbered. */
export function addDirectories(
  wanted: { path: string; name?: string }[],
): Promise<{ name: string; path: string; added: boolean }[]> {
  const distinct = [...new Map(wanted.map((entry) => [realPath(entry.path), entry])).values()];
  return changeConfig((editor) => {
    const before = loadOwnConfig(locatePaths());
    return distinct.map(({ path, name: stem = basename(path) }) => {
      const known = teamAt(before, path)?.name;
      const name = known ?? freeName(stem, (candidate) => writtenName(editor, candidate) !== undefined);
      if (!known) setValues(editor, ['teams', name], { path });
      return { name, path, added: !known };
    });
  });
}
