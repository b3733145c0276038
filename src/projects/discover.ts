// Finds the directories that could be teams.
import { basename, dirname, join } from 'node:path';
import { INSTRUCTION_FILES } from './description.ts';
import { ProjectFiles } from './files.ts';
import { declaredPackages, Walker } from './packages.ts';
import { hasManifest } from './stack.ts';

export const MAX_DIRECTORIES = 20_000;

export interface Found {
  /** What to call it. */
  name: string;
  path: string;
  /** A `project` has a manifest or an agent's instructions, but is in no repository. */
  kind: 'repository' | 'package' | 'project';
}

const isProject = (names: string[]): boolean =>
  hasManifest(names) || names.some((name) => INSTRUCTION_FILES.includes(name));

/** `api` of two monorepos becomes `shop-api` and `blog-api`. */
function tellApart(found: Found[], owners: Map<string, string>): Found[] {
  const counts = new Map<string, number>();
  for (const { name } of found) counts.set(name.toLowerCase(), (counts.get(name.toLowerCase()) ?? 0) + 1);
  return found.map((entry) => {
    const owner = basename(owners.get(entry.path) ?? dirname(entry.path));
    return counts.get(entry.name.toLowerCase()) === 1 ? entry : { ...entry, name: `${owner}-${entry.name}` };
  });
}

/** Looks `depth` folders down from each root. A monorepo's packages are found however deep it is itself. */
export function discover(roots: [directory: string, depth: number][]): { found: Found[]; incomplete: boolean } {
  const walker = new Walker(MAX_DIRECTORIES);
  const found = new Map<string, Found>();
  const owners = new Map<string, string>();
  const add = (path: string, kind: Found['kind']): void => void found.set(path, { name: basename(path), path, kind });

  // Breadth first, so that one huge folder cannot spend the allowance before its neighbours are seen.
  const queue = roots.map(([path, left]) => ({ path, left, isRoot: true, inside: false }));
  for (const { path, left, isRoot, inside } of queue) {
    const names = walker.names(path);
    const kind = names.includes('.git') ? 'repository' : !inside && isProject(names) ? 'project' : undefined;
    if (kind === 'repository' || (kind && !found.has(path))) add(path, kind);
    for (const member of kind ? declaredPackages(path, new ProjectFiles(path), walker) : []) {
      if (found.has(member) || !isProject(walker.names(member))) continue;
      add(member, 'package');
      owners.set(member, path);
    }
    // A stray package.json in the folder of all one's code must not hide what is in it.
    const hides = inside || kind === 'repository' || (kind === 'project' && !isRoot);
    for (const name of left > 0 ? walker.folders(path) : []) {
      queue.push({ path: join(path, name), left: left - 1, isRoot: false, inside: hides });
    }
  }
  const sorted = [...found.values()].sort((a, b) => (join(a.path, '\0') < join(b.path, '\0') ? -1 : 1));
  return { found: tellApart(sorted, owners), incomplete: walker.incomplete };
}
