// Finds the packages that a monorepo declares in its manifests.
import { type Dirent, readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import picomatch from 'picomatch';
import { tryLookup } from '../base/ignored.ts';
import { type ProjectFiles, stringsIn } from './files.ts';

/** Hidden folders, third-party code and build output. */
const SKIPPED_FOLDERS = /^(\..*|node_modules|vendor|third_party|target|dist|venv|__pycache__|Library|AppData)$/;
const MAX_GLOBSTAR_DEPTH = 5;
const MAX_GLOBS = 500;

/** Lists at most `maxDirectories` directories, and caches them. Symlinks are not followed, so there are no loops. */
export class DirectoryWalker {
  #listingsLeft: number;
  readonly #cache = new Map<string, Dirent[]>();
  /** True once a listing has been skipped because of the limit. */
  incomplete = false;

  constructor(maxDirectories: number) {
    this.#listingsLeft = maxDirectories;
  }

  listNames(directory: string): string[] {
    return this.#list(directory).map(({ name }) => name);
  }

  listFolders(directory: string): string[] {
    return this.#list(directory)
      .filter((entry) => entry.isDirectory() && !SKIPPED_FOLDERS.test(entry.name))
      .map(({ name }) => name)
      .sort();
  }

  #list(directory: string): Dirent[] {
    const cached = this.#cache.get(directory);
    if (cached) return cached;
    if (this.#listingsLeft <= 0) {
      this.incomplete = true;
      return [];
    }
    this.#listingsLeft--;
    const entries = tryLookup('listing a folder', () => readdirSync(directory, { withFileTypes: true }));
    if (entries) this.#cache.set(directory, entries);
    return entries ?? [];
  }
}

/** Returns the globs for a monorepo's packages, from every kind of manifest. An exclusion starts with `!`. */
function readWorkspaceGlobs(files: ProjectFiles): string[] {
  const list = (name: string, key: string): string[] => stringsIn(files.value(name, key));
  const members = (name: string, table: string): string[] => [
    ...list(name, `${table}.members`),
    ...list(name, `${table}.exclude`).map((pattern) => `!${pattern}`),
  ];
  const gradleProjects = files
    .matching(/^settings\.gradle(\.kts)?$/)
    .flatMap((name) => files.captures(name, /^[ \t]*include\b[ \t]*(\([^()]*|.*)/gm))
    .flatMap((line) => line.match(/(?<=['"])[\w:.-]+(?=['"])/g) ?? []);
  return [
    ...list('package.json', 'workspaces'),
    ...list('package.json', 'workspaces.packages'),
    ...list('pnpm-workspace.yaml', 'packages'),
    ...list('lerna.json', 'packages'),
    ...members('Cargo.toml', 'workspace'),
    ...members('pyproject.toml', 'tool.uv.workspace'),
    ...files.captures('go.work', /^(?:use)?[ \t]+([\w.][\w./-]*)[ \t]*(?:\/\/.*)?$/gm),
    ...files.captures('pom.xml', /<module>([^<>]+)</g),
    ...gradleProjects.map((project) => project.replace(/^:/, '').replaceAll(':', '/')),
  ];
}

/** Removes a leading `!` and a trailing slash, and normalises the path. */
const normalizeGlob = (glob: string): string => posix.normalize(glob.replace(/^!/, '').trim()).replace(/\/$/, '');

/** A glob with many stars can take practically forever to fail to match. */
const isCheapGlob = (glob: string): boolean => glob.length < 200 && glob.split(/\*+/).length < 5;

/** Returns the directories under `root` that its manifests name as packages. */
export function findDeclaredPackages(root: string, files: ProjectFiles, walker: DirectoryWalker): string[] {
  const globs = readWorkspaceGlobs(files)
    .filter((glob) => isCheapGlob(glob) && normalizeGlob(glob) !== '')
    .slice(0, MAX_GLOBS);
  const included = globs.filter((glob) => !glob.startsWith('!')).map(normalizeGlob);
  if (included.length === 0) return [];
  const excluded = globs.filter((glob) => glob.startsWith('!')).map(normalizeGlob);
  const isMatch = picomatch(included, { ignore: excluded, noextglob: true });
  const maxDepth = Math.max(
    ...included.map((glob) => (glob.includes('**') ? MAX_GLOBSTAR_DEPTH : glob.split('/').length)),
  );

  // Only folders above or below the fixed start of some glob are worth visiting. Paths are relative to `root`.
  const bases = included.map((glob) => picomatch.scan(glob).base);
  const mayContainMatch = (folder: string): boolean =>
    bases.some((base) => base === '' || `${base}/`.startsWith(`${folder}/`) || folder.startsWith(`${base}/`));

  function listCandidates(parent: string, depthLeft: number): string[] {
    if (depthLeft === 0) return [];
    return walker
      .listFolders(join(root, parent))
      .map((name) => posix.join(parent, name))
      .filter(mayContainMatch)
      .flatMap((folder) => [folder, ...listCandidates(folder, depthLeft - 1)]);
  }
  return listCandidates('', maxDepth)
    .filter((folder) => isMatch(folder))
    .map((folder) => join(root, folder));
}
