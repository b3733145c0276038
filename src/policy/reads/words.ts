// Expands a word of a command as the shell would, and resolves paths as the system would.
import { dirname, isAbsolute, resolve } from 'node:path';
import type { Word } from 'unbash';
import type { FileReader } from '../../base/disk.ts';
import { expandHome } from '../../base/paths.ts';
import { matchesWildcard } from '../wildcard.ts';

const MAX_GLOB_MATCHES = 2000;
/** Quoted text that holds no expansion, and escaped characters. */
const QUOTED_TEXT = /\\.|'[^']*'|"(?:[^"\\$`]|\\.|\$(?="))*"/gs;
/**
 * Outside quotes: a variable, a substitution, braces, any glob but a single `*`, and the forms of `~` and `=` that name
 * another folder or a program. `**` is here because it is recursive in some shells.
 */
const UNSUPPORTED_SYNTAX = /[$`"?[(]|\{[^{]*(,|\.\.)|\*\*|^~[^/]|^=./s;

/** Unlike `resolve`, this follows a symlink before it applies the `..` after it. */
export function resolvePhysically(cwd: string, path: string, reader: FileReader): string {
  const names = path.split('/');
  if (!names.includes('..')) return resolve(cwd, path);
  let current = isAbsolute(path) ? '/' : cwd;
  for (const name of names) {
    current = name === '..' ? dirname(reader.realPath(current)) : resolve(current, name);
  }
  return current;
}

function namesMatching(pattern: string, folder: string, reader: FileReader): string[] {
  // Some shells match `.` and `..` too.
  const names = ['.', '..', ...reader.listTyped(folder).map(({ name }) => name)];
  return names.filter((name) => (pattern.startsWith('.') || !name.startsWith('.')) && matchesWildcard(pattern, name));
}

/** The paths that a pattern with `*` matches. Undefined when there are too many. */
function expandGlob(pattern: string, cwd: string, reader: FileReader): string[] | undefined {
  const locate = (path: string): string => resolvePhysically(cwd, path, reader);
  const segments = pattern.split('/');
  let prefixes = [''];
  for (const segment of segments) {
    prefixes = prefixes.flatMap((prefix) => {
      const names = segment.includes('*') ? namesMatching(segment, locate(prefix), reader) : [segment];
      return names.map((name) => `${prefix}${name}/`);
    });
    if (prefixes.length > MAX_GLOB_MATCHES) return undefined;
  }
  const paths = prefixes.map((prefix) => prefix.slice(0, -1)).sort();
  // Only a name that came from a listing is known to exist.
  return segments.at(-1)?.includes('*') ? paths : paths.filter((path) => reader.stat(locate(path)));
}

/** The arguments that a word becomes. Undefined when they cannot be determined. */
export function expandWord({ text, value }: Word, cwd: string, reader: FileReader): string[] | undefined {
  const unquoted = text.replace(QUOTED_TEXT, '_');
  if (UNSUPPORTED_SYNTAX.test(unquoted)) return undefined;
  const expanded = unquoted.startsWith('~') ? expandHome(value, reader.home) : value;
  const starCount = unquoted.split('*').length - 1;
  if (starCount === 0) return [expanded];
  // A quoted `*` beside an unquoted one is not a wildcard.
  if (starCount !== expanded.split('*').length - 1) return undefined;
  const matches = expandGlob(expanded, cwd, reader);
  // A glob that matches nothing is passed on as it is.
  return matches?.length === 0 ? [expanded] : matches;
}
