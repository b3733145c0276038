// Finds out how git converts files between the working tree and its blobs.
import type { GitPath } from './changes.ts';
import type { Checkout } from './checkout.ts';
import { joinNames, plumbing } from './plumbing.ts';

export interface Conversions {
  /** The files that go through a filter, such as git-crypt or Git LFS. */
  filtered: Set<GitPath>;
  /** The files whose line endings, encoding or `$Id$` git may change. */
  converted: Set<GitPath>;
}

const ATTRIBUTES = ['filter', 'text', 'crlf', 'eol', 'ident', 'working-tree-encoding'];
const RECORD = /([^\0]*)\0([^\0]*)\0([^\0]*)\0/g;

/** With `indexFile`, it goes by the `.gitattributes` files in that index, not by the working files. */
export async function findConversions(checkout: Checkout, paths: GitPath[], indexFile?: string): Promise<Conversions> {
  const filtered = new Set<GitPath>();
  const converted = new Set(checkout.hasAutoCrlf ? paths : []);
  if (paths.length === 0) return { filtered, converted };
  const source = indexFile ? ['--cached'] : [];
  const output = await plumbing(checkout, ['check-attr', ...source, '-z', '--stdin', ...ATTRIBUTES], {
    input: joinNames(paths),
    // A missing index is an empty one, which saves reading a large one.
    env: { GIT_INDEX_FILE: indexFile ?? `${checkout.commonDir}/iris/no-index` },
  });
  for (const [, path = '', attribute, value] of output.matchAll(RECORD)) {
    if (value === 'unspecified' || value === 'unset') continue;
    (attribute === 'filter' ? filtered : converted).add(path);
  }
  return { filtered, converted };
}
