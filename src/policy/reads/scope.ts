// Answers whether a file, or a search of a folder, is clear of the files that a team may not read.
import { join } from 'node:path';
import type { FileReader, TypedEntry } from '../../base/disk.ts';
import type { FileSet } from '../path-patterns.ts';
import { resolvePhysically } from './words.ts';

/** The folder in which a program runs, and the files that it must not read. */
export interface ReadScope {
  cwd: string;
  restricted: FileSet;
  reader: FileReader;
}

/** Which of the entries under a folder a program looks at. */
export interface Search {
  followsLinks: boolean;
  /** True only when the program is certain to leave the entry out. */
  skips?(folder: string, entry: TypedEntry): boolean;
}

// A search beyond one of these limits is not cleared. On a remote machine, each level costs a round trip or two.
const MAX_ENTRIES = 50_000;
const MAX_DEPTH = 20;
/** What these paths lead to depends on the process that opens them, as with `/proc/self/cwd`. */
const PER_PROCESS_PATH = /^\/(proc\/(self|thread-self|\d+)|dev\/fd)(\/|$)/;

export const resolveInScope = (path: string, { cwd, reader }: ReadScope): string =>
  resolvePhysically(cwd, path, reader);

/** Whether opening the path reads no restricted file. For a folder, this says nothing about what is in it. */
export function isFileClear(path: string, scope: ReadScope): boolean {
  const { restricted, reader } = scope;
  const file = resolveInScope(path, scope);
  if (PER_PROCESS_PATH.test(path) || PER_PROCESS_PATH.test(file)) return false;
  return !restricted.has(file) && !restricted.has(reader.realPath(file));
}

/** Returns the folders to search next, or undefined if the search reads a restricted file in this one. */
function searchFolder(folder: string, entries: TypedEntry[], search: Search, scope: ReadScope): string[] | undefined {
  const { restricted, reader } = scope;
  const subfolders: string[] = [];
  for (const { name, kind } of entries) {
    if (kind === 'link' && !search.followsLinks) continue;
    const path = join(folder, name);
    const realPath = kind === 'link' ? reader.realPath(path) : path;
    const isFolder = kind === 'link' ? reader.stat(path)?.kind === 'directory' : kind === 'directory';
    if (isFolder) {
      if (search.skips?.(folder, { name, kind: 'directory' })) continue;
      if (kind === 'link' && restricted.has(path)) return undefined;
      subfolders.push(realPath);
    } else if (restricted.has(path) || (kind === 'link' && restricted.has(realPath))) {
      if (!search.skips?.(folder, { name, kind: 'file' })) return undefined;
    }
  }
  return subfolders;
}

/** Whether searching the path, which may be a file or a folder, reads no restricted file. */
export function isSearchClear(path: string, search: Search, scope: ReadScope): boolean {
  const { restricted, reader } = scope;
  if (!isFileClear(path, scope)) return false;
  const seen = new Set<string>();
  let entryCount = 0;
  let level = [reader.realPath(resolveInScope(path, scope))];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > MAX_DEPTH) return false;
    const nextLevel: string[][] = [];
    for (const folder of level) {
      if (seen.has(folder) || (!search.followsLinks && !restricted.mayHaveUnder(folder))) continue;
      seen.add(folder);
      const entries = reader.listTyped(folder);
      entryCount += entries.length;
      const subfolders = entryCount > MAX_ENTRIES ? undefined : searchFolder(folder, entries, search, scope);
      if (!subfolders) return false;
      nextLevel.push(subfolders);
    }
    level = nextLevel.flat();
  }
  return true;
}
