// What git's reading commands show. History may hold a restricted file that is gone from the disk, so a command that
// shows contents is clear only when it is limited to paths that no rule covers.
import { join } from 'node:path';
import { selfAndParents } from '../../base/paths.ts';
import { READ_ONLY_GIT_SUBCOMMANDS } from '../read-only.ts';
import { type Arguments, type KnownOptions, namesIn, parseArguments } from './options.ts';
import { isFileClear, type ReadScope, resolveInScope } from './scope.ts';

/** With one of these, `diff` and `show` print no patch unless they are asked to. */
const SUMMARY_FLAGS = 's no-patch stat shortstat numstat name-only name-status quiet';
/** These print a patch, or search the contents of files. */
const CONTENT_FLAGS = 'p u U patch unified word-diff color-words check';
const CONTENT_OPTIONS = 'S G';

const HISTORY_OPTIONS: KnownOptions = {
  flags: `${SUMMARY_FLAGS} ${CONTENT_FLAGS} b i M w z abbrev abbrev-commit all branches cached color decorate exit-code
    find-renames first-parent follow format graph ignore-all-space left-right merge-base merges no-color no-decorate
    no-ext-diff no-merges no-renames oneline pretty remotes reverse staged summary tags topo-order`,
  withValue: `${CONTENT_OPTIONS} n after author before committer date diff-filter grep max-count since skip until`,
};
const GREP_OPTIONS: KnownOptions = {
  flags: 'c E F h H i I l L n o P v w cached count files-with-matches ignore-case line-number name-only untracked',
  withValue: 'A B C e',
};
const BLAME_OPTIONS: KnownOptions = { flags: 'e l p s w line-porcelain porcelain', withValue: 'L date' };
const CAT_FILE_OPTIONS: KnownOptions = { flags: 'e p s t', withValue: '' };
const OPTIONS_BY_SUBCOMMAND = new Map([
  ['log', HISTORY_OPTIONS],
  ['show', HISTORY_OPTIONS],
  ['diff', HISTORY_OPTIONS],
  ['grep', GREP_OPTIONS],
  ['blame', BLAME_OPTIONS],
  ['cat-file', CAT_FILE_OPTIONS],
]);

/** Options that make the other subcommands print a patch (`status -v`) or open a file. */
const READING_OPTION = /^-[a-z]*[vXO]|^--(v(?!erify)|exclude-(f|p)|resolve)/;
const REVISION = /^[\w./@~^-]+$/;
/** A bare object id may be that of a file or a folder. Followed by `~0`, it can only be a commit's. */
const BARE_OBJECT_ID = /(^|-g|\.\.|^\^)[\da-f]{4,}($|\.\.)/i;
const PATHSPEC_MAGIC = /^:|[*?[\\]/;

const isCommit = (revision: string): boolean => REVISION.test(revision) && !BARE_OBJECT_ID.test(revision);

function findRepositoryRoot({ cwd, reader }: ReadScope): string | undefined {
  return selfAndParents(reader.realPath(cwd)).find((folder) => reader.stat(join(folder, '.git')));
}

/** For an object such as `HEAD:src/main.ts`. Showing a folder prints only names. */
function isObjectClear(object: string, scope: ReadScope): boolean {
  const [, revision = '', path = ''] = /^([^:]+):(.*)$/s.exec(object) ?? [];
  const base = /^\.\.?\//.test(path) ? scope.reader.realPath(scope.cwd) : findRepositoryRoot(scope);
  return isCommit(revision) && base !== undefined && isFileClear(join(base, path), scope);
}

function isPathspecClear(pathspec: string, scope: ReadScope): boolean {
  const { restricted, reader } = scope;
  // git applies `..` to the text of a path, whatever links are in it.
  const path = pathspec.startsWith('/') ? join(pathspec) : join(reader.realPath(scope.cwd), pathspec);
  if (PATHSPEC_MAGIC.test(pathspec) || !isFileClear(path, scope) || !isFileClear(pathspec, scope)) return false;
  if (reader.stat(path)?.kind === 'file') return true;
  return !restricted.mayHaveUnder(path) && !restricted.mayHaveUnder(reader.realPath(path));
}

function showsContents(subcommand: string, args: Arguments): boolean {
  if (subcommand === 'grep' || subcommand === 'blame') return true;
  if (args.has(...namesIn(`${CONTENT_FLAGS} ${CONTENT_OPTIONS}`))) return true;
  return subcommand !== 'log' && !args.has(...namesIn(SUMMARY_FLAGS));
}

function isSubcommandClear(subcommand: string, words: string[], known: KnownOptions, scope: ReadScope): boolean {
  const separatorIndex = words.indexOf('--');
  const hasSeparator = separatorIndex >= 0;
  const args = parseArguments(hasSeparator ? words.slice(0, separatorIndex) : words, known);
  if (!args) return false;
  if (subcommand === 'cat-file') {
    return !hasSeparator && (args.has('e', 's', 't') || isObjectClear(args.operands.at(-1) ?? '', scope));
  }

  const startsWithPattern = subcommand === 'grep' && !args.has('e');
  if (startsWithPattern && args.operands.length === 0) return false;
  const operands = args.operands.slice(startsWithPattern ? 1 : 0);
  // Without `--`, git takes an operand that exists for a path.
  const isPath = (operand: string): boolean =>
    !hasSeparator && scope.reader.stat(resolveInScope(operand, scope)) !== undefined;
  const paths = hasSeparator ? words.slice(separatorIndex + 1) : operands.filter(isPath);
  const revisions = operands.filter((operand) => !isPath(operand));

  if (subcommand === 'show') {
    // `show` prints a file that it is given as an object, whatever its options and paths.
    if (!revisions.every((revision) => isCommit(revision) || isObjectClear(revision, scope))) return false;
    if (revisions.length > 0 && !revisions.some(isCommit)) return true;
  }
  if (!showsContents(subcommand, args)) return true;
  // `--follow` goes on to a file's earlier names.
  if (args.has('follow') || paths.length === 0) return false;
  const isClearRevision = (revision: string): boolean =>
    subcommand === 'log' || subcommand === 'blame' ? REVISION.test(revision) : isCommit(revision);
  return revisions.every(isClearRevision) && paths.every((path) => isPathspecClear(path, scope));
}

function showsNoContents(subcommand: 'log' | 'diff', words: string[]): boolean {
  const args = parseArguments(words, HISTORY_OPTIONS);
  return args !== undefined && !showsContents(subcommand, args);
}

function isStashClear([action, ...words]: string[]): boolean {
  if (action === 'list') return showsNoContents('log', words);
  if (action !== 'show') return true;
  // `stash show` prints a summary, but with any option at all, such as `--no-color`, it acts as `diff` does.
  return !words.some((word) => word.startsWith('-')) || showsNoContents('diff', words);
}

/** Agents also run `stash` and `reflog` without asking, in the forms that only read. */
const mayRunUnasked = (subcommand: string): boolean =>
  READ_ONLY_GIT_SUBCOMMANDS.has(subcommand) || subcommand === 'stash' || subcommand === 'reflog';

/** Whether git's first argument is a subcommand such as `commit`, which needs permission whatever its arguments are. */
export const isWritingSubcommand = (word: string): boolean => /^\w[\w-]*$/.test(word) && !mayRunUnasked(word);

/** A subcommand that does more than read counts as clear, because it is not run without permission. */
export function isGitClear([first = '', ...rest]: string[], scope: ReadScope): boolean {
  if (first === '-C') return isGitClear(rest.slice(1), { ...scope, cwd: resolveInScope(rest[0] ?? '', scope) });
  if (first === '--no-pager') return isGitClear(rest, scope);
  if (first.startsWith('-')) return !rest.some(mayRunUnasked);
  const known = OPTIONS_BY_SUBCOMMAND.get(first);
  if (known) return isSubcommandClear(first, rest, known, scope);
  if (first === 'stash') return isStashClear(rest);
  if (first === 'reflog') return showsNoContents('log', rest);
  return !READ_ONLY_GIT_SUBCOMMANDS.has(first) || !rest.some((word) => READING_OPTION.test(word));
}
