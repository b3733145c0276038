// Another machine's files, for code that reads them as if they were at hand: what it misses is fetched in one trip.
import { join, normalize } from 'node:path';
import { quote } from 'shlex';
import { CAPTURE, type DatedEntry, type FileReader } from '../../base/disk.ts';
import type { Facts, Link } from './link.ts';
import { newWord } from './reader.ts';

/** Each trip can go one step deeper, as from a folder to its files. */
const MAX_TRIPS = 50;
/** Where a path is taken to lead when that cannot be told. It is in no project. */
const NOWHERE = '/dev/null';

/** BusyBox prints a fraction of a second only as part of a date (`%y`), so `DATED_LINE` takes it from there. */
const DATED = { gnu: "stat -c '%.3Y/%n'", busybox: "stat -c '%Y %y/%n'", bsd: "stat -f '%Fm/%N'" };
/** Matches `1700000000.250/./name` and `1700000000 2023-11-14 22:13:20.250000000 +0000/./name`. */
const DATED_LINE = /^(\d+)[^./\n]*(\.\d+)?[^/\n]*\/\.\/(.+)$/gm;

const functions = ({ tools }: Facts): string => `
real() {
  path=$1 rest= links=0
  until [ -e "\${path:-/}" ]; do
    if [ -L "$path" ] && [ $((links += 1)) -le 40 ]; then
      link=$(readlink "$path"); case $link in /*) path=$link;; *) path=\${path%/*}/$link;; esac
    else rest=/\${path##*/}$rest path=\${path%/*}; fi
  done
  readlink -f "\${path:-/}" || realpath "\${path:-/}" || return; printf '\\0%s' "$rest"
}
about() { if [ -f "$1" ]; then echo file $(wc -c <"$1"); elif [ -d "$1" ]; then echo directory; elif [ -e "$1" ]; then echo other; fi; }
start() { [ -f "$1" ] && [ -r "$1" ] && printf + && head -c "$2" "$1"; }
dated() { (cd "$1" && find . ! -name . -prune -exec ${DATED[tools]} {} +); }`;

export async function readRemote<T>(link: Link, facts: Facts, ask: (view: FileReader) => T): Promise<T> {
  const known = new Map<string, Buffer>();
  const missing = new Set<string>();
  const printed = (...words: string[]): Buffer | undefined => {
    const command = words.map(quote).join(' ');
    if (!known.has(command)) missing.add(command);
    return known.get(command);
  };
  const dated = (folder: string): DatedEntry[] =>
    [...String(printed('dated', folder) ?? '').matchAll(DATED_LINE)].map(([, seconds, fraction = '', name = '']) => ({
      name,
      updatedAt: Math.round(Number(seconds + fraction) * 1000),
    }));
  const view: FileReader = {
    home: facts.home,
    realPath(path) {
      // The far function would never end on a relative one.
      const [found, rest] = printed('real', join('/', path))?.toString().split('\n\0') ?? [path, ''];
      return found && rest !== undefined ? normalize(found + rest) : NOWHERE;
    },
    stat(path) {
      const [kind, size] = String(printed('about', path) ?? '').split(/\s+/);
      return kind === 'file' || kind === 'directory' || kind === 'other'
        ? { kind, size: Number(size) || 0 }
        : undefined;
    },
    readStart(path, maxBytes) {
      const bytes = printed('start', path, String(maxBytes));
      if (bytes?.length === 0) throw new Error('it is not a file that may be read');
      return bytes?.subarray(1) ?? Buffer.alloc(0);
    },
    list: (folder) => dated(folder).map(({ name }) => name),
    listDated: dated,
  };

  for (let trip = 0; trip < MAX_TRIPS; trip++) {
    try {
      const answer = ask(view);
      if (missing.size === 0) return answer;
    } catch (error) {
      if (missing.size === 0) throw error;
    }
    const word = newWord();
    const script = [...missing].map((command) => `${command} 2>/dev/null; printf ${word}`).join('\n');
    let { stdout } = await link.run(`${functions(facts)}\n${script}`, { maxBytes: 4 * CAPTURE.maxBytes });
    for (const command of missing) {
      const end = stdout.indexOf(word);
      known.set(command, stdout.subarray(0, Math.max(0, end)));
      stdout = stdout.subarray(end + word.length);
    }
    missing.clear();
  }
  throw new Error(`The files of ${link.transport.name} took more than ${MAX_TRIPS} trips to read.`);
}
