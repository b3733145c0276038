// Codex loads a project's `.codex` folder only if the project is trusted. Left alone, it would not load it for a resumed
// or read-only thread, and for any other it would record the trust in the user's config, after Iris had checked its rules.
import { dirname, join, resolve } from 'node:path';
import { parse } from 'smol-toml';
import type { LocatedProgram } from '../../agents/program.ts';
import { inFolderAndParents } from '../../agents/startup-files.ts';
import { CAPTURE, type FileReader, readTextOrEmpty } from '../../base/disk.ts';
import { tryLookup } from '../../base/ignored.ts';
import { inlineToml } from '../../base/inline-toml.ts';
import { isRecord } from '../../base/json.ts';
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

/** The arguments that trust the project for one process. There are none if the user has marked it as untrusted. */
export function trustArgs(program: LocatedProgram, reader: FileReader): string[] {
  const { cwd } = program.command;
  const gitFolder = inFolderAndParents(cwd, ['.git']).find((path) => reader.stat(path));
  const folders = gitFolder ? [cwd, dirname(gitFolder)] : [cwd];
  const configText = readTextOrEmpty(reader, join(codexHome(program, reader), 'config.toml'), CAPTURE.maxBytes);
  const isLinked = gitFolder !== undefined && reader.stat(gitFolder)?.kind === 'file';
  const mainCheckout = isLinked && MAIN_CHECKOUT.exec(readTextOrEmpty(reader, gitFolder, MAX_GIT_FILE_BYTES))?.[1];
  // Codex gives a linked worktree the trust of its main checkout.
  const related = mainCheckout ? [...folders, reader.realPath(resolve(dirname(gitFolder), mainCheckout))] : folders;
  if (isMarkedUntrusted(related, configText)) return [];
  const projects = Object.fromEntries(folders.map((folder) => [folder, { trust_level: 'trusted' }]));
  return ['-c', `projects=${inlineToml(projects)}`];
}
