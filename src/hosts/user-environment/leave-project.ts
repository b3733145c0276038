// A hub is started by a client in some project, and then serves every project. This removes from its environment
// what belongs to that one project, so that no team, hook or git command gets it.
import { messageOf } from '../../base/errors.ts';
import { tryLookup } from '../../base/ignored.ts';
import { realPath } from '../../base/paths.ts';
import { setLastResortVariables } from '../../config/interpolate.ts';
import { fromAllVendors } from '../../vendors/facts.ts';
import { CLIENT_DIRECTORY_VARIABLE } from '../environment.ts';
import { leaveClientFiles } from './client-files.ts';
import { leaveDirenv } from './direnv.ts';
import { leaveMise } from './mise.ts';
import { leaveConda, leaveVirtualenv } from './python.ts';
import { leaveGitHook, leavePackageScript } from './scripts.ts';
import { type Environment, setVariable } from './variables.ts';

/** `directory` is where the client runs. */
type Step = (env: Environment, directory: string) => void | Promise<void>;

/** direnv and mise come before Python's tools, because undoing them can bring back an earlier virtualenv. */
const STEPS: Record<string, Step> = {
  'the client': leaveClientFiles,
  'a package script': leavePackageScript,
  git: leaveGitHook,
  direnv: leaveDirenv,
  mise: leaveMise,
  'a virtualenv': leaveVirtualenv,
  conda: leaveConda,
};

function describeCause(error: unknown): string {
  // These errors quote a program's output or a record of variables, which may hold secrets.
  if (error instanceof SyntaxError) return 'its output could not be parsed';
  if (error instanceof Error && 'cmd' in error) return 'its command failed';
  return messageOf(error).split('. ')[0] ?? '';
}

/** Edits `env` in place. Returns a warning for each tool whose variables could not be removed, and for a lost login. */
export async function leaveProject(env: Environment): Promise<string[]> {
  const original = { ...env };
  const { IRIS_HOME, IRIS_CONFIG_PATH } = env;
  const directory = env[CLIENT_DIRECTORY_VARIABLE] ?? tryLookup('reading the current directory', process.cwd) ?? '/';
  delete env[CLIENT_DIRECTORY_VARIABLE];
  const warnings: string[] = [];
  for (const [tool, step] of Object.entries(STEPS)) {
    try {
      await step(env, realPath(directory));
    } catch (error) {
      warnings.push(
        `Every team gets the variables that ${tool} set in ${directory}, because they could not be removed (${describeCause(error)}). ` +
          'Run `iris stop`, and start the hub outside that project.',
      );
    }
  }
  // An agent's `iris` commands must find this hub, even if a project chose where it is.
  setVariable(env, 'IRIS_HOME', IRIS_HOME);
  setVariable(env, 'IRIS_CONFIG_PATH', IRIS_CONFIG_PATH);
  setLastResortVariables(original);
  const removedLogins = fromAllVendors((vendor) => vendor.loginVariables).filter(
    (name) => original[name] && !env[name],
  );
  if (removedLogins.length > 0) {
    warnings.push(
      `Other teams do not get ${removedLogins.join(', ')}, which the project in ${directory} sets. ` +
        'If they need it to log in, set it in their `env`, or run `iris stop` and start the hub outside that project.',
    );
  }
  return warnings;
}
