// Recognises a linked worktree (`git worktree add`) on the local machine. It reads git's files and runs no process,
// because every call from a client asks which project its directory belongs to.
import { basename, dirname, join, resolve } from 'node:path';
import { readTextOrEmpty } from '../base/disk.ts';
import { localReader } from '../base/local-disk.ts';
import { realPath, selfAndParents } from '../base/paths.ts';

export interface Worktree {
  root: string;
  /** The repository's main checkout. A bare repository has none, so its other worktrees stand in for it. */
  mainCheckouts: string[];
}

const MAX_FILE_BYTES = 65_536;

function readText(file: string): string {
  return localReader.stat(file)?.kind === 'file' ? readTextOrEmpty(localReader, file, MAX_FILE_BYTES).trim() : '';
}

/** The worktree that a repository records in `worktrees/<name>`. The path there may be relative. */
function recordedRoot(recordFolder: string): string | undefined {
  const gitFile = readText(join(recordFolder, 'gitdir'));
  return gitFile ? realPath(dirname(resolve(recordFolder, gitFile))) : undefined;
}

function findMainCheckouts(repository: string): string[] {
  const config = ['config', 'config.worktree'].map((name) => readText(join(repository, name))).join('\n');
  if (/^\s*bare\s*=\s*true\s*$/m.test(config)) {
    const records = join(repository, 'worktrees');
    return localReader.list(records).flatMap((name) => recordedRoot(join(records, name)) ?? []);
  }
  // A submodule's repository is kept inside its superproject's, and names its checkout in `core.worktree`.
  const checkout = /^\s*worktree\s*=\s*"?(.+?)"?\s*$/m.exec(config)?.[1];
  if (checkout) return [realPath(resolve(repository, checkout))];
  return basename(repository) === '.git' ? [dirname(repository)] : [];
}

function readWorktree(root: string): Worktree | undefined {
  const target = /^gitdir: (.+)/.exec(readText(join(root, '.git')))?.[1];
  if (!target) return undefined;
  const recordFolder = realPath(resolve(root, target));
  // Any folder can hold a `.git` file, so the repository must name this folder in return.
  if (basename(dirname(recordFolder)) !== 'worktrees' || recordedRoot(recordFolder) !== root) return undefined;
  const repository = dirname(dirname(recordFolder));
  return { root, mainCheckouts: findMainCheckouts(repository).filter((checkout) => checkout !== root) };
}

/** The linked worktrees that contain `directory`, a real path, nearest first. */
export function enclosingWorktrees(directory: string): Worktree[] {
  return selfAndParents(directory).flatMap((folder) => readWorktree(folder) ?? []);
}
