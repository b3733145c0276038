// Matches files against the pattern of a rule such as `Read(secrets/**)`. As in .gitignore, a pattern is relative to the
// team's directory, and a bare name matches at any depth. One that starts with `~/` or `//` is relative to the home
// directory or to the root.
import { isAbsolute, join, parse, sep } from 'node:path';
import picomatch from 'picomatch';
import type { WorkdirReader } from '../base/disk.ts';

/** The files that some patterns cover. Paths are absolute, and are compared as they are given. */
export interface FileSet {
  has(path: string): boolean;
  /** False only when no file under the folder can be in the set, whatever its name. */
  mayHaveUnder(folder: string): boolean;
}

/** A glob, with the folder that it is relative to. */
interface RootedGlob {
  root: string;
  glob: string;
}

const GLOB_SYNTAX = /[*?[\]{}()!\\]/;

const withForwardSlashes = (path: string): string => path.replaceAll(sep, '/');
const withEndingSlash = (path: string): string => (path.endsWith('/') ? path : `${path}/`);

/** A pattern with one leading slash has two readings: absolute, and relative to the team's directory. */
function readingsOf(pattern: string, { directory, home }: WorkdirReader): RootedGlob[] {
  const text = withForwardSlashes(pattern);
  const glob = text.replace(/\/$/, '');
  if (/^~(\/|$)/.test(glob)) return [{ root: home, glob: glob.slice('~/'.length) }];

  const readings: RootedGlob[] = [];
  if (isAbsolute(glob)) {
    const path = glob.replace(/^\/\//, '/');
    // The top folder is part of the root, since on macOS `/tmp`, `/etc` and `/var` are links.
    const { root } = parse(path);
    readings.push(moveFoldersToRoot({ root, glob: path.slice(root.length) }, 1));
  }
  const relativeGlob = glob.replace(/^\.?\//, '');
  if (relativeGlob !== '' && !isAbsolute(relativeGlob)) readings.push({ root: directory, glob: relativeGlob });
  if (glob !== '' && !text.includes('/')) readings.push({ root: directory, glob: `**/${glob}` });
  return readings;
}

/** Moves the leading names that have no glob syntax, at most `limit` of them, from the glob to its root. */
function moveFoldersToRoot({ root, glob }: RootedGlob, limit = Number.POSITIVE_INFINITY): RootedGlob {
  const names = glob.split('/');
  const firstGlobIndex = names.findIndex((name) => GLOB_SYNTAX.test(name));
  const count = Math.min(limit, firstGlobIndex < 0 ? names.length : firstGlobIndex);
  return { root: join(root, ...names.slice(0, count)), glob: names.slice(count).join('/') };
}

/** A glob that matches a folder also matches everything in it. */
function compile({ root, glob }: RootedGlob, ignoresCase: boolean): FileSet {
  const fold = (text: string): string => (ignoresCase ? text.normalize().toLowerCase() : text);
  const toKey = (path: string): string => withEndingSlash(fold(withForwardSlashes(path)));
  const rootKey = toKey(root);
  // `folder/**` covers the folder itself too.
  const coversAll = glob === '' || glob === '**';
  const matches = coversAll ? undefined : picomatch([fold(glob), `${fold(glob)}/**`], { dot: true });
  return {
    has(path) {
      const key = toKey(path);
      if (!key.startsWith(rootKey)) return false;
      return matches?.(key.slice(rootKey.length, -1)) ?? true;
    },
    mayHaveUnder(folder) {
      const key = toKey(folder);
      return key.startsWith(rootKey) || rootKey.startsWith(key);
    },
  };
}

/** Whether a rule that allows covers the file. A link in the project does not take the rule along to its target. */
export function allowsFile(pattern: string, file: string, reader: WorkdirReader): boolean {
  // These name no file, and must not be taken for all of them.
  if (pattern === '.' || pattern === '//') return false;
  const realFile = reader.realPath(file);
  return readingsOf(pattern, reader).some(({ root, glob }) =>
    compile({ root: reader.realPath(root), glob }, false).has(realFile),
  );
}

/**
 * The files that restricting rules cover: in any letter case, since macOS and Windows ignore it, and also at the real
 * path of what a pattern names.
 */
export function restrictedFiles(patterns: string[], reader: WorkdirReader): FileSet {
  const sets = patterns
    .flatMap((pattern) => readingsOf(pattern, reader))
    .flatMap((reading) => {
      const { root, glob } = moveFoldersToRoot(reading);
      const underRealRoot = moveFoldersToRoot({ ...reading, root: reader.realPath(reading.root) }).root;
      const roots = new Set([root, underRealRoot, reader.realPath(root)]);
      return [...roots].map((variant) => compile({ root: variant, glob }, true));
    });
  return {
    has: (path) => sets.some((set) => set.has(path)),
    mayHaveUnder: (folder) => sets.some((set) => set.mayHaveUnder(folder)),
  };
}
