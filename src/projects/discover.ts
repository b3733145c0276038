// Finds the directories that could be teams.
import { basename, dirname, join } from 'node:path';
import { INSTRUCTION_FILES } from './description.ts';
import { ProjectFiles } from './files.ts';
import { DirectoryWalker, findDeclaredPackages } from './packages.ts';
import { hasManifest } from './stack.ts';

export const MAX_DIRECTORIES = 20_000;

export interface DiscoveredProject {
  /** The suggested team name. */
  name: string;
  path: string;
  /** A `project` has a manifest or an agent's instructions, but is in no repository. */
  kind: 'repository' | 'package' | 'project';
}

const isProject = (names: string[]): boolean =>
  hasManifest(names) || names.some((name) => INSTRUCTION_FILES.includes(name));

interface QueuedDirectory {
  path: string;
  depthLeft: number;
  isRoot: boolean;
  /** Inside another project, only a repository counts as a project of its own. */
  isInsideProject: boolean;
}

function classify(names: string[], isInsideProject: boolean): DiscoveredProject['kind'] | undefined {
  if (names.includes('.git')) return 'repository';
  return !isInsideProject && isProject(names) ? 'project' : undefined;
}

/** Prefixes duplicate names with their monorepo's or parent's name: two of `api` become `shop-api` and `blog-api`. */
function disambiguateNames(found: DiscoveredProject[], monorepoRoots: Map<string, string>): DiscoveredProject[] {
  const counts = new Map<string, number>();
  for (const { name } of found) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return found.map((entry) => {
    const prefix = basename(monorepoRoots.get(entry.path) ?? dirname(entry.path));
    return counts.get(entry.name.toLowerCase()) === 1 ? entry : { ...entry, name: `${prefix}-${entry.name}` };
  });
}

/** Searches `depth` levels below each root. A monorepo's packages are found even if they lie deeper than that. */
export function discover(roots: [directory: string, depth: number][]): {
  found: DiscoveredProject[];
  incomplete: boolean;
} {
  const walker = new DirectoryWalker(MAX_DIRECTORIES);
  const found = new Map<string, DiscoveredProject>();
  const monorepoRoots = new Map<string, string>();
  const add = (path: string, kind: DiscoveredProject['kind']): void => {
    found.set(path, { name: basename(path), path, kind });
  };
  const addPackagesOf = (root: string): void => {
    for (const member of findDeclaredPackages(root, new ProjectFiles(root), walker)) {
      if (found.has(member) || !isProject(walker.listNames(member))) continue;
      add(member, 'package');
      monorepoRoots.set(member, root);
    }
  };

  // Breadth first, so that one huge folder cannot use up MAX_DIRECTORIES before its siblings are visited.
  const queue = roots.map(
    ([path, depthLeft]): QueuedDirectory => ({ path, depthLeft, isRoot: true, isInsideProject: false }),
  );
  for (const { path, depthLeft, isRoot, isInsideProject } of queue) {
    const kind = classify(walker.listNames(path), isInsideProject);
    if (kind) {
      if (kind === 'repository' || !found.has(path)) add(path, kind);
      addPackagesOf(path);
    }
    // A stray package.json in a root, which may hold all of the user's code, must not hide the projects below it.
    const hidesProjects = isInsideProject || kind === 'repository' || (kind === 'project' && !isRoot);
    const subfolders = depthLeft > 0 ? walker.listFolders(path) : [];
    for (const name of subfolders) {
      queue.push({ path: join(path, name), depthLeft: depthLeft - 1, isRoot: false, isInsideProject: hidesProjects });
    }
  }
  // The suffix ends each path with a separator and NUL, so that a directory sorts right before its contents.
  const sorted = [...found.values()].sort((a, b) => (join(a.path, '\0') < join(b.path, '\0') ? -1 : 1));
  return { found: disambiguateNames(sorted, monorepoRoots), incomplete: walker.incomplete };
}
