// Edits to the config file that several commands share.
import { basename } from 'node:path';
import { errorBody } from '../base/errors.ts';
import { tryOrLog } from '../base/ignored.ts';
import { locatePaths, type Paths, realPath } from '../base/paths.ts';
import { describeFinding, type Finding } from '../config/document.ts';
import { type ConfigEditor, editConfig } from '../config/edit.ts';
import { loadUserConfig, readConfig } from '../config/load.ts';
import { findWrittenName, setValues, uniqueTeamName } from '../config/team-edits.ts';
import { findTeamAt } from '../config/teams.ts';
import { sendControl } from '../link/request.ts';
import { warn } from './output.ts';

const readWarnings = (paths: Paths): Finding[] =>
  tryOrLog('reading the config for its warnings', () => readConfig(paths).warnings) ?? [];

/** Edits the config, prints any warning that the edit causes, and makes a running hub reload it. Returns the result of `change`. */
export async function changeConfig<T>(change: (editor: ConfigEditor) => T): Promise<T> {
  const paths = locatePaths();
  const earlierWarnings = readWarnings(paths);
  const result = await editConfig(paths, change);
  for (const warning of readWarnings(paths)) {
    const isNew = !earlierWarnings.some(({ key, message }) => key === warning.key && message === warning.message);
    if (isNew) warn(describeFinding(paths.config, warning));
  }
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
