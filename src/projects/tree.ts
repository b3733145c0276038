// The state of a project's files, told from their names and times. No file is read.
import { createHash } from 'node:crypto';
import { git, namesIn, type Tree } from './git.ts';

/** Outside git nothing says what to ignore, and the directory may be a whole home. */
const MAX_WALKED = 20_000;
const NOT_WALKED = ['.git', 'node_modules', '.venv', '__pycache__'];
/** Iris's own, under `sessionMcpEnabled`. */
const PASS_FILE = /(^|\/)iris-mcp-[\w-]+\.json$/;

interface Listing {
  inGit: boolean;
  /** Relative, with `/`. */
  names: string[];
}

/** What git tracks or would track, else all that is there. Nothing when that is too much. */
async function list(tree: Tree, inGit?: boolean): Promise<Listing | undefined> {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const known = inGit === false ? undefined : await git(tree, args).then(namesIn, () => undefined);
  // A repository further up may ignore this whole directory.
  const usesGit = inGit ?? Boolean(known?.length);
  const names = usesGit ? known : await tree.disk.walk(tree.root, NOT_WALKED, MAX_WALKED);
  return names && { inGit: usesGit, names: [...new Set(names)].filter((name) => !PASS_FILE.test(name)).sort() };
}

/** Differs after a commit, and after any change to a file. Nothing when it cannot be told. */
export async function fingerprint(tree: Tree): Promise<string | undefined> {
  const listing = await list(tree);
  if (!listing) return undefined;
  const hash = createHash('sha256');
  if (listing.inGit) hash.update(await git(tree, ['rev-parse', '--verify', '-q', 'HEAD']).catch(() => ''));
  for (const { name, stamp } of await tree.disk.states(tree.root, listing.names)) hash.update(`${name}\0${stamp}\0`);
  return hash.digest('base64url');
}

/** Notes which files there are. What it returns names those that were since added, deleted, or written after `since`. */
export async function markFiles(tree: Tree, since: number): Promise<() => Promise<string[] | undefined>> {
  const { disk, root } = tree;
  const listing = await list(tree);
  const before = (await disk.states(root, listing?.names ?? [])).map(({ name }) => name);
  return async () => {
    const now = listing && (await list(tree, listing.inGit));
    if (!now) return undefined;
    const gone = new Set(before);
    const states = await disk.states(root, [...new Set([...now.names, ...before])]);
    const changed = states.filter(({ name, changedAt }) => !gone.delete(name) || changedAt > since);
    return [...changed.map(({ name }) => name), ...gone].sort();
  };
}
