// The packages that a monorepo declares.
import { type Dirent, readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import picomatch from 'picomatch';
import { type ProjectFiles, textsIn } from './files.ts';

/** Other people's code, and build output. */
const PASSED_OVER = /^(\..*|node_modules|vendor|third_party|target|dist|venv|__pycache__|Library|AppData)$/;
const MAX_DEPTH = 5;
const MAX_PATTERNS = 500;

/** Lists directories until its allowance is spent. Symlinks are not followed, so there are no loops. */
export class Walker {
  #left: number;
  readonly #listed = new Map<string, Dirent[]>();
  incomplete = false;

  constructor(maxDirectories: number) {
    this.#left = maxDirectories;
  }

  names(directory: string): string[] {
    return this.#list(directory).map(({ name }) => name);
  }

  folders(directory: string): string[] {
    return this.#list(directory)
      .filter((entry) => entry.isDirectory() && !PASSED_OVER.test(entry.name))
      .map(({ name }) => name)
      .sort();
  }

  #list(directory: string): Dirent[] {
    const known = this.#listed.get(directory);
    if (known) return known;
    this.incomplete ||= this.#left-- <= 0;
    try {
      if (!this.incomplete) this.#listed.set(directory, readdirSync(directory, { withFileTypes: true }));
    } catch {
      // One that may not be read is passed over.
    }
    return this.#listed.get(directory) ?? [];
  }
}

/** Globs, with `!` before those that exclude. */
function declaredPatterns(files: ProjectFiles): string[] {
  const list = (name: string, key: string): string[] => textsIn(files.value(name, key));
  const members = (name: string, table: string): string[] => [
    ...list(name, `${table}.members`),
    ...list(name, `${table}.exclude`).map((pattern) => `!${pattern}`),
  ];
  const gradle = files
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
    ...gradle.map((project) => project.replace(/^:/, '').replaceAll(':', '/')),
  ];
}

/** The directories beneath `root` that its manifests name. */
export function declaredPackages(root: string, files: ProjectFiles, walker: Walker): string[] {
  const tidy = (pattern: string): string => posix.normalize(pattern.replace(/^!/, '').trim()).replace(/\/$/, '');
  const patterns = declaredPatterns(files)
    // A glob with many stars can take for ever to fail.
    .filter((pattern) => pattern.length < 200 && pattern.split(/\*+/).length < 5 && tidy(pattern) !== '')
    .slice(0, MAX_PATTERNS);
  const wanted = patterns.filter((pattern) => !pattern.startsWith('!')).map(tidy);
  if (wanted.length === 0) return [];
  const ignore = patterns.filter((pattern) => pattern.startsWith('!')).map(tidy);
  const matches = picomatch(wanted, { ignore, noextglob: true });
  const bases = wanted.map((pattern) => picomatch.scan(pattern).base);
  const depth = Math.max(...wanted.map((pattern) => (pattern.includes('**') ? MAX_DEPTH : pattern.split('/').length)));
  const mayLeadOn = (way: string): boolean =>
    bases.some((base) => base === '' || `${base}/`.startsWith(`${way}/`) || way.startsWith(`${base}/`));

  const beneath = (way: string, left: number): string[] =>
    (left === 0 ? [] : walker.folders(join(root, way)))
      .map((name) => posix.join(way, name))
      .filter(mayLeadOn)
      .flatMap((next) => [next, ...beneath(next, left - 1)]);
  return beneath('', depth)
    .filter((way) => matches(way))
    .map((way) => join(root, way));
}
