// The paths that a command spells out. A rule against reading one of them restricts the command, whatever its program.
import { resolve } from 'node:path';
import type { FileReader } from '../../base/disk.ts';
import { expandHome } from '../../base/paths.ts';
import { parseShell } from '../shell.ts';
import { startsWindowsShell } from '../windows-shell.ts';
import { commandStarts, scriptsOf } from '../wrappers.ts';
import { type Folder, type LocatedCommand, locateCommands } from './locate.ts';
import { resolvePhysically } from './words.ts';

const MAX_SCRIPT_DEPTH = 2;
const MAX_WRAPPED_WORDS = 20;

export function pathsInWindowsScript(script: string, cwd: string, reader: FileReader): string[] {
  const words = script.match(/[^\s"';|&(){},<>]+/g) ?? [];
  return words.map((word) => resolve(cwd, expandHome(word.replaceAll('\\', '/'), reader.home)));
}

function pathsInLocated({ program, args, folders }: LocatedCommand, reader: FileReader, depth: number): string[] {
  const values = args.map(({ value }) => value);
  const words = [program ?? '', ...values];
  const paths = folders.flatMap((folder) => {
    if (folder === undefined) return [];
    if (startsWindowsShell(words)) return pathsInWindowsScript(values.join(' '), folder, reader);
    return values.map((value) => resolvePhysically(folder, expandHome(value, reader.home), reader));
  });
  if (depth >= MAX_SCRIPT_DEPTH) return paths;
  const starts = commandStarts(words).slice(0, MAX_WRAPPED_WORDS);
  const scripts = starts.flatMap((start) => scriptsOf(words.slice(start)) ?? []);
  return [...paths, ...scripts.flatMap((script) => pathsInScript(script, folders, reader, depth + 1))];
}

function pathsInScript(source: string, folders: Folder[], reader: FileReader, depth: number): string[] {
  const commands = locateCommands(source, folders, reader) ?? [];
  return commands.flatMap((command) => pathsInLocated(command, reader, depth));
}

/** Every argument and redirected input, also after a `cd` and inside `sh -c`. Globs are not expanded. */
export function pathsInCommand(command: string, cwd: string, reader: FileReader): string[] {
  // Each argument also counts in the first folder, which holds even where a `cd` or the syntax cannot be followed.
  const args = parseShell(command).commands.flatMap((words) => words.slice(1));
  const inFirstFolder = args.map((arg) => resolve(cwd, expandHome(arg, reader.home)));
  return [...new Set([...inFirstFolder, ...pathsInScript(command, [cwd], reader, 0)])];
}
