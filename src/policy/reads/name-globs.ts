// Matches a file's name against a glob of grep, ripgrep or an ignore file. Their dialects differ, so there are two
// answers: one for a glob that selects files, and one for a glob that leaves them out.
import picomatch from 'picomatch';
import { matchesWildcard } from '../wildcard.ts';

/** Names, `*`, and lists in braces that hold only those. */
const PORTABLE_GLOB = /^([\w.*/-]|\{[\w.*,-]+\})+$/;

/** False only when the glob cannot select a file or folder with this name, in any folder. */
export function mayMatchName(glob: string, name: string): boolean {
  const lastSegment = glob.replace(/\/$/, '').split('/').at(-1);
  if (!lastSegment || !PORTABLE_GLOB.test(glob) || /\{[^,]*\}|\.\./.test(glob)) return true;
  return picomatch.isMatch(name, lastSegment, { dot: true, nocase: true });
}

/** True only when the glob matches this name in every dialect. */
export const surelyMatchesName = (glob: string, name: string): boolean =>
  /^[\w.*-]+$/.test(glob) && matchesWildcard(glob, name);
