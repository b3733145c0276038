// Undoes what direnv loaded. direnv records that in DIRENV_DIFF, so its program is not needed.
import { homedir } from 'node:os';
import { inflateSync } from 'node:zlib';
import { contains } from '../../base/paths.ts';
import { type Environment, editPath, pathName, removeVariables, setVariable, splitPath } from './variables.ts';

/** The previous (`p`) and the new (`n`) value of each variable that changed. A missing value means unset. */
interface Diff {
  p: Environment;
  n: Environment;
}

/** direnv keeps its records in variables, as compressed JSON. */
export const decodeDirenv = (value: string): unknown =>
  JSON.parse(inflateSync(Buffer.from(value, 'base64url')).toString());

/** Other tools may have changed the PATH since, so only the folders that direnv added or removed are touched. */
function restoreFolders(current: string[], before: string[], loaded: string[]): string[] {
  const addedSince = current.filter((folder) => !loaded.includes(folder));
  return [...new Set([...addedSince, ...before])];
}

function revert(env: Environment, { p: before, n: loaded }: Diff): void {
  for (const name of Object.keys({ ...before, ...loaded })) {
    const current = env[name];
    const loadedValue = loaded[name];
    if (name === pathName(env)) {
      editPath(env, (folders) => restoreFolders(folders, splitPath(before[name]), splitPath(loadedValue)));
    } else if (current === undefined || (loadedValue !== undefined && current.includes(loadedValue))) {
      // Any other value was set after direnv ran, for example in the client's entry for Iris.
      setVariable(env, name, before[name]);
    }
  }
}

export function leaveDirenv(env: Environment): void {
  if (!env.DIRENV_DIFF) return;
  const diff = decodeDirenv(env.DIRENV_DIFF) as Diff;
  // direnv writes the directory after a dash. An `.envrc` in the home directory is the user's, not a project's.
  const directory = diff.n.DIRENV_DIR?.slice(1);
  if (!directory || !contains(directory, homedir())) revert(env, diff);
  removeVariables(env, /^DIRENV_(DIFF|DIR|FILE|WATCHES)$/);
}
