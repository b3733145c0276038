// Helpers with which a driver lists the files that its agent reads only at start-up.
import { dirname, join, resolve } from 'node:path';
import { type FileReader, readTextOrEmpty } from '../base/disk.ts';
import { parseRecord } from '../base/json.ts';
import { expandHome, selfAndParents } from '../base/paths.ts';
import { filesWatchedByDirenv } from '../hosts/envrc.ts';
import type { LocatedProgram } from './program.ts';

/** A file that the agent itself rewrites, so that only a change to some of its content counts. */
export interface RewrittenFile {
  path: string;
  relevantPart(text: string): unknown;
}

/** An agent's instructions, settings and login. All paths are absolute, and need not exist. */
export interface StartupFiles {
  files: string[];
  /** Every entry of these folders counts, also one that is added later. */
  folders: string[];
  rewritten?: RewrittenFile[];
}

const MAX_INSTRUCTIONS_BYTES = 256 * 1024;
const MAX_IMPORTS = 50;
/** `@docs/style.md` in an instructions file includes that file. */
const IMPORT = /(?<=^|\s)@([\w~./-]*\w)/g;

export const inFolder = (folder: string, names: string[]): string[] => names.map((name) => join(folder, name));

export function inFolderAndParents(folder: string, names: string[]): string[] {
  return selfAndParents(folder).flatMap((path) => inFolder(path, names));
}

/** Returns the instructions files, and the files that they import, directly or not. */
export function withImports(reader: FileReader, files: string[]): string[] {
  const found = new Set(files);
  for (const file of found) {
    for (const [, name = ''] of readTextOrEmpty(reader, file, MAX_INSTRUCTIONS_BYTES).matchAll(IMPORT)) {
      if (found.size < files.length + MAX_IMPORTS) found.add(resolve(dirname(file), expandHome(name, reader.home)));
    }
  }
  return [...found];
}

/** Adds the project's `.envrc` and what it reads. If direnv has blocked it, `direnv allow` counts as a change too. */
export function withDirenvFiles(sources: StartupFiles, program: LocatedProgram, reader: FileReader): StartupFiles {
  const files = [
    ...sources.files,
    ...inFolderAndParents(program.command.cwd, ['.envrc']),
    ...filesWatchedByDirenv(program.command),
  ];
  if (!program.isEnvrcBlocked) return { ...sources, files };
  const dataFolder = program.variable('XDG_DATA_HOME') ?? join(reader.home, '.local/share');
  return { ...sources, files, folders: [...sources.folders, join(dataFolder, 'direnv/allow')] };
}

/** The fields of a login file that change whenever the agent refreshes its token. */
const REFRESHED_FIELD = /^((id|access|refresh)(_token)?|last_refresh|expires)$/;

/** The part of a login file that says which account or key it is. */
export function withoutTokens(loginText: string): unknown {
  return JSON.stringify(parseRecord(loginText), (key, value: unknown) =>
    REFRESHED_FIELD.test(key) ? undefined : value,
  );
}
