// What each program reads, for the programs that Iris or an agent would run without asking.
import { isGitClear } from './git.ts';
import { isGrepClear } from './grep.ts';
import { namesIn } from './options.ts';
import { isRipgrepClear } from './ripgrep.ts';
import { isFileClear, isSearchClear, type ReadScope } from './scope.ts';

/** Whether a program, run with these arguments, is certain to read no restricted file. */
export type ProgramCheck = (args: string[], scope: ReadScope, isPiped?: boolean) => boolean;

/** Programs that read only the files that their arguments name. */
const FILE_READERS = `cat head tail cut nl cmp uniq sed awk tac rev od xxd hexdump strings base64 base32 paste join comm
  column fold fmt pr expand unexpand tsort numfmt less more file cksum md5sum sha1sum sha256sum sha512sum shasum`;

/** `--files0-from`, which may be shortened, takes the names of the files to read from another file or from stdin. */
const FILE_LIST_OPTION = /^--f(?!ie)|^-files0/;
/** A jq program can load modules and data. With `-f`, the program is out of sight. */
const JQ_LOADS_FILES = /\b(import|include|modulemeta)\b|^-[a-zA-Z]*f|^--(from-file|run-tests)/;

/** An option may hold a path as its value: `--file=path`, `-fpath`, or `-nfpath` after other short options. */
function possiblePathsIn(arg: string): string[] {
  if (arg.startsWith('--')) return [arg, arg.slice(arg.indexOf('=') + 1)];
  const letters = /^-(\w{0,20})/.exec(arg)?.[1] ?? '';
  return [arg, ...[...letters].map((_letter, index) => arg.slice(index + '-f'.length))].filter(Boolean);
}

const areFilesClear: ProgramCheck = (args, scope) =>
  args.flatMap(possiblePathsIn).every((path) => isFileClear(path, scope));

const hasFileList = (args: string[]): boolean => args.some((arg) => FILE_LIST_OPTION.test(arg));
const areListedFilesClear: ProgramCheck = (args, scope) => !hasFileList(args) && areFilesClear(args, scope);

/** `diff` compares the files in a folder that it is given, even without `-r`. */
const isDiffClear: ProgramCheck = (args, scope) =>
  args.flatMap(possiblePathsIn).every((path) => isSearchClear(path, { followsLinks: true }, scope));

export const PROGRAM_CHECKS = new Map<string, ProgramCheck>([
  ...namesIn(FILE_READERS).map((program): [string, ProgramCheck] => [program, areFilesClear]),
  ['wc', areListedFilesClear],
  ['sort', areListedFilesClear],
  // These two print only names, but a list of names may be any file, whose text then shows in their errors.
  ['du', (args) => !hasFileList(args)],
  ['find', (args) => !hasFileList(args) && !args.includes('-f')],
  ['jq', (args, scope) => !args.some((arg) => JQ_LOADS_FILES.test(arg)) && areFilesClear(args, scope)],
  ['diff', isDiffClear],
  ['grep', isGrepClear],
  ['egrep', isGrepClear],
  ['fgrep', isGrepClear],
  ['rg', isRipgrepClear],
  ['git', isGitClear],
]);
