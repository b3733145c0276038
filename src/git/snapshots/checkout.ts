// Finds the checkout that a directory is in.
import { posix } from 'node:path';
import { decodeUtf8, encodeUtf8 } from '../../base/bytes.ts';
import type { Directory, Disk } from '../../base/disk.ts';
import { messageOf, systemCode } from '../../base/errors.ts';
import type { GitPath } from './changes.ts';
import { plumbing } from './plumbing.ts';

/** Where a checkout and its repository are. It is plain data. Paths are absolute and have `/`, except for `prefix`. */
export interface CheckoutInfo {
  /** The top of the working tree. */
  root: string;
  /** The folder that snapshots cover, with a final `/`. Empty for the whole checkout. */
  prefix: string;
  /** The repository's `.git`, which its linked worktrees share. */
  commonDir: string;
  indexFile: string;
  objectFormat: string;
  tracksFileMode: boolean;
  hasSymlinks: boolean;
  hasAutoCrlf: boolean;
  isSparse: boolean;
}

export interface Checkout extends CheckoutInfo, Directory {}

/** The first version with `git merge-tree --write-tree`. */
const MIN_VERSION = { major: 2, minor: 38 };
const NO_CHECKOUT = /not a git repository|must be run in a work tree|git: (command )?not found/;
const SETTINGS = '^core\\.(filemode|symlinks|autocrlf|sparsecheckout)$';

const disksWithNewGit = new WeakSet<Disk>();

async function requireNewGit(directory: Directory): Promise<void> {
  if (disksWithNewGit.has(directory.disk)) return;
  const output = await plumbing(directory, ['version']);
  const [version = 'unknown', major = 0, minor = 0] = /(\d+)\.(\d+)[\d.]*/.exec(output) ?? [];
  if ((Number(major) - MIN_VERSION.major || Number(minor) - MIN_VERSION.minor) < 0) {
    throw new Error(`it needs git ${MIN_VERSION.major}.${MIN_VERSION.minor} or later, and that machine has ${version}`);
  }
  disksWithNewGit.add(directory.disk);
}

async function locate(directory: Directory): Promise<string[] | undefined> {
  const paths = ['--show-toplevel', '--show-prefix', '--git-common-dir', '--git-path', 'index'];
  try {
    const output = await plumbing(directory, ['rev-parse', '--path-format=absolute', ...paths, '--show-object-format']);
    return decodeUtf8(output).trimEnd().split('\n');
  } catch (error) {
    if (systemCode(error) === 'ENOENT' || NO_CHECKOUT.test(messageOf(error))) return undefined;
    throw error;
  }
}

/** Undefined outside git, and on a machine without git. Throws when git is too old. */
export async function findCheckout(directory: Directory): Promise<Checkout | undefined> {
  const lines = await locate(directory);
  if (!lines) return undefined;
  await requireNewGit(directory);
  const settings = await plumbing(directory, ['config', '--type=bool-or-str', '--get-regexp', SETTINGS], {
    mayAnswerNo: true,
  });
  const [root = '', prefix = '', commonDir = '', indexFile = '', objectFormat = '', ...extraLines] = lines;
  if (extraLines.length > 0) throw new Error("the repository's path has a line break");
  // The last value of a key wins.
  const values = Object.fromEntries(settings.split('\n').map((line) => line.split(' ')));
  return {
    disk: directory.disk,
    root,
    prefix,
    commonDir,
    indexFile,
    objectFormat,
    tracksFileMode: values['core.filemode'] !== 'false',
    hasSymlinks: values['core.symlinks'] !== 'false',
    hasAutoCrlf: (values['core.autocrlf'] ?? 'false') !== 'false',
    isSparse: values['core.sparsecheckout'] === 'true',
  };
}

/** The arguments that limit a command to the folder that snapshots cover. */
export const pathspecOf = ({ prefix }: CheckoutInfo): string[] => (prefix ? ['--', `:(literal)${prefix}`] : []);

/** The absolute path of the folder that snapshots cover. */
export const folderOf = ({ root, prefix }: CheckoutInfo): string => posix.join(root, prefix).replace(/(?<=.)\/$/, '');

/** A path as people see it: as text, and relative to the folder that snapshots cover. */
export const displayPath = ({ prefix }: CheckoutInfo, path: GitPath): string => decodeUtf8(path).slice(prefix.length);

/** Undefined for a file outside the folder that snapshots cover. `file` must be a real path. */
export function toGitPath(checkout: CheckoutInfo, file: string): GitPath | undefined {
  const path = process.platform === 'win32' ? file.replaceAll('\\', '/') : file;
  const top = posix.join(checkout.root, '/');
  return path.startsWith(top + checkout.prefix) ? encodeUtf8(path.slice(top.length)) : undefined;
}
