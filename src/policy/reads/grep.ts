// What `grep` reads.
import { join } from 'node:path';
import type { TypedEntry } from '../../base/disk.ts';
import { matchesWildcard } from '../wildcard.ts';
import { mayMatchName, surelyMatchesName } from './name-globs.ts';
import { type Arguments, type KnownOptions, parseArguments } from './options.ts';
import { isFileClear, isSearchClear, type ReadScope, type Search } from './scope.ts';

const GREP_OPTIONS: KnownOptions = {
  flags: `a b c E F G h H i I l L n o P q r R s v w x z Z color colour count extended-regexp fixed-strings perl-regexp
    files-with-matches files-without-match ignore-case invert-match line-buffered line-number line-regexp no-filename
    no-messages null only-matching quiet recursive dereference-recursive text with-filename word-regexp`,
  withValue: `A B C e f m after-context before-context binary-files exclude exclude-dir file include max-count regexp`,
};

function isSkipped(args: Arguments, folder: string, { name, kind }: TypedEntry): boolean {
  const isExcludedBy = (option: string): boolean => args.valuesOf(option).some((glob) => surelyMatchesName(glob, name));
  if (kind === 'directory') return isExcludedBy('exclude-dir');
  // BSD's grep also matches the glob against the whole path.
  const mayInclude = (glob: string): boolean => mayMatchName(glob, name) || matchesWildcard(glob, join(folder, name));
  if (args.valuesOf('include').some(mayInclude)) return false;
  // A file that no glob matches is searched, unless the first of them is an `--include`.
  return isExcludedBy('exclude') || args.named('include', 'exclude')[0]?.name === 'include';
}

/** The paths among the operands of `grep` or `rg`. The first operand is the pattern, unless an option gives that. */
export const searchedPaths = (args: Arguments): string[] =>
  args.operands.slice(args.has('e', 'regexp', 'f', 'file') ? 0 : 1);

export function isGrepClear(words: string[], scope: ReadScope): boolean {
  const args = parseArguments(words, GREP_OPTIONS);
  if (!args?.valuesOf('f', 'file').every((file) => isFileClear(file, scope))) return false;
  const followsLinks = args.has('R', 'dereference-recursive');
  const search: Search = { followsLinks, skips: (folder, entry) => isSkipped(args, folder, entry) };
  const paths = searchedPaths(args);
  if (paths.length === 0 && (followsLinks || args.has('r', 'recursive'))) paths.push('.');
  // Claude Code's `grep` is ugrep, which searches a folder that it is given even without `-r`.
  return paths.every((path) => isSearchClear(path, search, scope));
}
