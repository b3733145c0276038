// Undoes what a package manager sets for a package's script, and what git sets for a hook.
import { basename, dirname, join } from 'node:path';
import { selfAndParents } from '../../base/paths.ts';
import { type Environment, editPath, removeVariables } from './variables.ts';

/** npm exports the project's `.npmrc` too. Only the settings for reaching the network are taken to be the user's. */
const SCRIPT_VARIABLES =
  /^(npm_(?!config_(proxy|https_proxy|noproxy|cafile)$).+|INIT_CWD|PROJECT_CWD|BERRY_BIN_FOLDER|PNPM_(SCRIPT_SRC_DIR|PACKAGE_NAME))$/;

const REPOSITORY_VARIABLES =
  /^GIT_(DIR|(IMPLICIT_)?WORK_TREE|INDEX_FILE|PREFIX|COMMON_DIR|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|QUARANTINE_PATH|REFLOG_ACTION)$/;

/** For `npm run` and `npx`, and their equivalents in pnpm, Yarn and Bun. */
export function leavePackageScript(env: Environment, directory: string): void {
  if (!env.npm_execpath && !env.npm_lifecycle_event) return;
  const packageFolder = env.npm_package_json ? dirname(env.npm_package_json) : directory;
  const added = new Set(selfAndParents(packageFolder).map((folder) => join(folder, 'node_modules', '.bin')));
  // Each folder is removed once, since a second mention is the user's own.
  editPath(env, (folders) => folders.filter((folder) => !added.delete(folder) && basename(folder) !== 'node-gyp-bin'));
  removeVariables(env, SCRIPT_VARIABLES);
}

export function leaveGitHook(env: Environment): void {
  // git exports the author of the commit that is being made, who may be set for this one repository.
  if (env.GIT_INDEX_FILE && env.GIT_AUTHOR_DATE) removeVariables(env, /^GIT_(AUTHOR_(NAME|EMAIL|DATE)|EDITOR)$/);
  // These are the `-c` options of the git command that ran the hook.
  if (env.GIT_EXEC_PATH) delete env.GIT_CONFIG_PARAMETERS;
  removeVariables(env, REPOSITORY_VARIABLES);
}
