// Codex loads a project's `.codex` folder only if the project is trusted. Left alone, it would not load it for a resumed
// or read-only thread, and for any other it would record the trust in the user's config, after Iris had checked its rules.
import { join, resolve } from 'node:path';
import { parse } from 'smol-toml';
import type { LocatedProgram } from '../../agents/program.ts';
import { CAPTURE, type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { tryLookup } from '../../base/ignored.ts';
import { inlineToml } from '../../base/inline-toml.ts';
import { isRecord } from '../../base/json.ts';
import { selfAndParents } from '../../base/paths.ts';
import { codexHome } from './startup-files.ts';

/** In a linked worktree, `.git` is a file with this line. */
const MAIN_CHECKOUT = /^gitdir: (.+)[\\/]\.git[\\/]worktrees[\\/]/;
const MAX_GIT_FILE_BYTES = 4096;

function isMarkedUntrusted(folders: string[], configText: string): boolean {
  const projects = tryLookup("parsing Codex's config", () => parse(configText.replace(/^\uFEFF/, '')))?.projects;
  if (!isRecord(projects)) return false;
  return folders
    .map((folder) => projects[folder])
    .some((entry) => isRecord(entry) && entry.trust_level === 'untrusted');
}

/** Reads through `reader`, unlike `enclosingWorktrees`, because the project may be on another machine. */
function findMainCheckout(root: string, reader: FileReader): string | undefined {
  const gitFile = join(root, '.git');
  if (reader.stat(gitFile)?.kind !== 'file') return undefined;
  const path = MAIN_CHECKOUT.exec(readTextOrEmpty(reader, gitFile, MAX_GIT_FILE_BYTES))?.[1];
  return path && reader.realPath(resolve(root, path));
}

/** The arguments that trust the project for one process. There are none if the user has marked it as untrusted. */
export function trustArgs(program: LocatedProgram, reader: FileReader): string[] {
  const { cwd } = program.command;
  const root = selfAndParents(cwd).find((folder) => reader.stat(join(folder, '.git'))) ?? cwd;
  const configText = readTextOrEmpty(reader, join(codexHome(program, reader), 'config.toml'), CAPTURE.maxBytes);
  // Codex gives a linked worktree the trust of its main checkout.
  if (isMarkedUntrusted([cwd, root, findMainCheckout(root, reader) ?? root], configText)) return [];
  const projects = Object.fromEntries([cwd, root].map((folder) => [folder, { trust_level: 'trusted' }]));
  return ['-c', `projects=${inlineToml(projects)}`];
}
