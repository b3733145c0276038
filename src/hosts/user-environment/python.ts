// Undoes the activation of a virtualenv or a conda environment.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, isAbsolute, join } from 'node:path';
import { readTextOrEmpty } from '../../base/disk.ts';
import { isRecord, parseRecord } from '../../base/json.ts';
import { LIMITS } from '../../base/limits.ts';
import { localReader } from '../../base/local-disk.ts';
import { contains, realPath } from '../../base/paths.ts';
import { type Environment, editPath, removeVariables, setVariable } from './variables.ts';

/** Removes every path under `prefix`, from the PATH and from any other variable. */
function removePathsUnder(env: Environment, prefix: string): void {
  // A system-wide prefix, such as the `/usr` that some containers name, holds more than one project's files.
  if (contains(prefix, homedir()) || /^\/usr(\/local)?\/?$/.test(prefix)) return;
  for (const [name, value = ''] of Object.entries(env)) {
    const parts = value.split(delimiter);
    const kept = parts.filter((part) => !isAbsolute(part) || !contains(prefix, part));
    if (kept.length < parts.length) setVariable(env, name, kept.join(delimiter) || undefined);
  }
}

/** Whether a folder on the PATH is the `bin` of a virtualenv that is kept in the project around `directory`. */
function isProjectVirtualenv(folder: string, directory: string): boolean {
  if (!isAbsolute(folder) || !existsSync(join(folder, '../pyvenv.cfg'))) return false;
  const project = realPath(dirname(dirname(folder)));
  return contains(project, directory) && !contains(project, realPath(homedir()));
}

export function leaveVirtualenv(env: Environment, directory: string): void {
  if (env.VIRTUAL_ENV) removePathsUnder(env, env.VIRTUAL_ENV);
  removeVariables(env, /^(VIRTUAL_ENV(_PROMPT)?|_OLD_VIRTUAL_\w+|(POETRY|PIPENV|HATCH_ENV)_ACTIVE)$/);
  // A client may pass on the PATH but not VIRTUAL_ENV.
  editPath(env, (folders) => folders.filter((folder) => !isProjectVirtualenv(folder, directory)));
}

/** Only conda's base environment has `condabin`. */
const isCondaBase = (prefix: string): boolean => existsSync(join(prefix, 'condabin'));

/** The names that `conda env config vars set` gave to an environment. */
function condaVariableNames(prefix: string): string[] {
  const state = parseRecord(readTextOrEmpty(localReader, join(prefix, 'conda-meta/state'), LIMITS.configBytes));
  return isRecord(state?.env_vars) ? Object.keys(state.env_vars) : [];
}

/** The base environment is the user's, and stays. */
export function leaveConda(env: Environment): void {
  const { CONDA_PREFIX: active, CONDA_DEFAULT_ENV: activeName } = env;
  if (!active || activeName === 'base' || isCondaBase(active)) return;
  // Each activation keeps the prefix before it in CONDA_PREFIX_<level>.
  const earlierNames = Object.keys(env).filter((name) => /^CONDA_PREFIX_\d+$/.test(name));
  const prefixes = [active, ...earlierNames.flatMap((name) => env[name] || [])];
  const base = prefixes.find(isCondaBase);
  // Activating an environment takes the base's folder off the PATH.
  const baseFolders = base ? [join(base, 'bin')] : [];
  editPath(env, (folders) => folders.flatMap((folder) => (folder === join(active, 'bin') ? baseFolders : folder)));
  for (const prefix of prefixes.filter((path) => path !== base)) {
    for (const name of condaVariableNames(prefix)) setVariable(env, name, env[`__CONDA_SHLVL_${base ? 1 : 0}_${name}`]);
    removePathsUnder(env, prefix);
  }
  removeVariables(env, /^(CONDA_(PREFIX(_\d+)?|STACKED_\d+|DEFAULT_ENV|PROMPT_MODIFIER|SHLVL)|__CONDA_SHLVL_\w+)$/);
  removeVariables(env, /^PIXI_(PROJECT_\w+|ENVIRONMENT_\w+|IN_SHELL|PROMPT)$/);
  if (base) Object.assign(env, { CONDA_PREFIX: base, CONDA_DEFAULT_ENV: 'base', CONDA_SHLVL: '1' });
}
