// Small edits to a set of environment variables, made in place.
import { delimiter } from 'node:path';

export type Environment = NodeJS.ProcessEnv;

/** Windows spells it `Path`, and a copy of `process.env` no longer ignores case. */
export const pathName = (env: Environment): string => (env.PATH === undefined && env.Path ? 'Path' : 'PATH');

export const splitPath = (path = ''): string[] => path.split(delimiter).filter(Boolean);

export function editPath(env: Environment, edit: (folders: string[]) => string[]): void {
  const name = pathName(env);
  const folders = splitPath(env[name]);
  const edited = edit(folders).join(delimiter);
  if (edited !== folders.join(delimiter)) env[name] = edited;
}

export function removeVariables(env: Environment, pattern: RegExp): void {
  for (const name of Object.keys(env)) {
    if (pattern.test(name)) delete env[name];
  }
}

/** An undefined value unsets the variable. */
export function setVariable(env: Environment, name: string, value: string | undefined): void {
  if (value === undefined) {
    delete env[name];
  } else {
    env[name] = value;
  }
}

export function replaceVariables(env: Environment, replacement: Environment): void {
  for (const name of Object.keys({ ...env, ...replacement })) setVariable(env, name, replacement[name]);
}
