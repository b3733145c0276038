// What `rg` reads. The agents' own search tools are built on it.
import type { TypedEntry } from '../../base/disk.ts';
import { searchedPaths } from './grep.ts';
import { IgnoreFiles } from './ignore-files.ts';
import { mayMatchName, surelyMatchesName } from './name-globs.ts';
import { type Arguments, type KnownOptions, parseArguments } from './options.ts';
import { isFileClear, isSearchClear, type ReadScope, type Search } from './scope.ts';

const RG_OPTIONS: KnownOptions = {
  flags: `. a b c F H i I l L n N o p P q s S u U v w x case-sensitive column count count-matches files
    files-with-matches files-without-match fixed-strings follow heading hidden ignore-case invert-match json line-number
    line-regexp multiline multiline-dotall no-config no-filename no-heading no-ignore no-ignore-vcs no-line-number
    no-messages null only-matching pcre2 pretty quiet smart-case stats text trim unrestricted vimgrep with-filename
    word-regexp`,
  withValue: `A B C d e f g j m M r t T after-context before-context color context file glob max-columns max-count
    max-depth max-filesize regexp replace sort sortr threads type type-not`,
};

/** Whether the last `--glob` that matches the entry selects it or leaves it out. Undefined when none matches. */
function isSelectedByGlobs(globs: string[], name: string): boolean | undefined {
  for (const glob of globs.toReversed()) {
    if (!glob.startsWith('!') && mayMatchName(glob, name)) return true;
    if (glob.startsWith('!') && surelyMatchesName(glob.replace(/^!(\*\*\/)?/, ''), name)) return false;
  }
  return undefined;
}

function isSkipped(args: Arguments, ignoreFiles: IgnoreFiles | undefined, folder: string, entry: TypedEntry): boolean {
  // A glob outranks everything else, so it also selects hidden and ignored files.
  const globs = args.valuesOf('g', 'glob');
  const isSelected = isSelectedByGlobs(globs, entry.name);
  if (isSelected !== undefined) return !isSelected;
  if (entry.kind === 'file' && globs.some((glob) => !glob.startsWith('!'))) return true;
  if (!ignoreFiles) return false;
  const searchesIgnored = args.has('u', 'unrestricted', 'no-ignore', 'no-ignore-vcs');
  if (!searchesIgnored && ignoreFiles.surelyIgnores(folder, entry)) return true;

  const searchesHidden = args.has('.', 'hidden') || args.named('u', 'unrestricted').length > 1;
  // A file type selects hidden files too.
  const mayHaveType = entry.kind === 'file' && args.has('t', 'type');
  return entry.name.startsWith('.') && !searchesHidden && !mayHaveType && !ignoreFiles.mayInclude(folder, entry.name);
}

export function isRipgrepClear(words: string[], scope: ReadScope, isPiped = false): boolean {
  const args = parseArguments(words, RG_OPTIONS);
  if (!args?.valuesOf('f', 'file').every((file) => isFileClear(file, scope))) return false;
  // `--files` only lists names.
  if (args.has('files')) return true;
  const followsLinks = args.has('L', 'follow');
  // Behind a link, the ignore files that apply are not those above the real folder.
  const ignoreFiles = followsLinks ? undefined : new IgnoreFiles(scope.reader);
  const search: Search = { followsLinks, skips: (folder, entry) => isSkipped(args, ignoreFiles, folder, entry) };
  const paths = searchedPaths(args);
  const searchesStdin = isPiped && !args.has('f', 'file');
  if (paths.length === 0 && !searchesStdin) paths.push('.');
  return paths.every((path) => isSearchClear(path, search, scope));
}
