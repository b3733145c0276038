// Lets synchronous code read a remote machine's files. The code first runs with empty results for whatever is not yet
// known. All that it asked for is then fetched in one round trip, and it runs again, until nothing is missing.
import { join, normalize } from 'node:path';
import { quote } from 'shlex';
import { CAPTURE, type DatedEntry, type FileReader, type TypedEntry } from '../../base/disk.ts';
import { newDelimiter } from './delimited-reader.ts';
import type { Link, RemoteInfo } from './link.ts';

/** Each round trip can go one step deeper, such as from a folder to its files. */
const MAX_ROUND_TRIPS = 50;
/** Stands for a path that cannot be resolved. It is outside every project. */
const UNRESOLVABLE_PATH = '/dev/null';

/** BusyBox prints a fraction of a second only as part of a date (`%y`), so `MTIME_LINE` takes it from there. */
const MTIME_COMMANDS = { gnu: "stat -c '%.3Y/%n'", busybox: "stat -c '%Y %y/%n'", bsd: "stat -f '%Fm/%N'" };
/** Matches `1700000000.250/./name` and `1700000000 2023-11-14 22:13:20.250000000 +0000/./name`. */
const MTIME_LINE = /^(\d+)[^./\n]*(\.\d+)?[^/\n]*\/\.\/(.+)$/gm;

/**
 * Defines a shell function for each kind of read:
 * - `real_path PATH` prints the real path of the part that exists, a newline, NUL, and the part that does not exist.
 * - `stat_path PATH` prints `file <size>`, `directory` or `other`, or nothing for a missing path.
 * - `read_start PATH BYTES` prints `+` and the start of the file, or nothing if the file cannot be read.
 * - `list_dated FOLDER` prints an `MTIME_LINE` for each entry.
 * - `list_typed FOLDER` prints `<kind>/<name>` and NUL for each entry. It starts no process, as a search lists many.
 */
const shellFunctions = ({ tools }: RemoteInfo): string => `
real_path() {
  path=$1 rest= links=0
  until [ -e "\${path:-/}" ]; do
    if [ -L "$path" ] && [ $((links += 1)) -le 40 ]; then
      link=$(readlink "$path"); case $link in /*) path=$link;; *) path=\${path%/*}/$link;; esac
    else rest=/\${path##*/}$rest path=\${path%/*}; fi
  done
  readlink -f "\${path:-/}" || realpath "\${path:-/}" || return; printf '\\0%s' "$rest"
}
stat_path() { if [ -f "$1" ]; then echo file $(wc -c <"$1"); elif [ -d "$1" ]; then echo directory; elif [ -e "$1" ]; then echo other; fi; }
read_start() { [ -f "$1" ] && [ -r "$1" ] && printf + && head -c "$2" "$1"; }
list_dated() { (cd "$1" && find . ! -name . -prune -exec ${MTIME_COMMANDS[tools]} {} +); }
list_typed() {
  for entry in "$1"/* "$1"/.[!.]* "$1"/..?*; do
    if [ -L "$entry" ]; then kind=link; elif [ -d "$entry" ]; then kind=directory; elif [ -e "$entry" ]; then kind=file; else continue; fi
    printf '%s/%s\\0' $kind "\${entry##*/}"
  done
}`;

/** Returns the output of a call to one of the shell functions, or undefined if it has not been fetched yet. */
type OutputLookup = (...args: string[]) => Buffer | undefined;

function createReader(home: string, outputOf: OutputLookup): FileReader {
  function listDated(folder: string): DatedEntry[] {
    const listing = String(outputOf('list_dated', folder) ?? '');
    return [...listing.matchAll(MTIME_LINE)].map(([, seconds, fraction = '', name = '']) => ({
      name,
      updatedAt: Math.round(Number(seconds + fraction) * 1000),
    }));
  }
  return {
    home,
    realPath(path) {
      // `real_path` would loop forever on a relative path.
      const output = outputOf('real_path', join('/', path));
      const [existingPart, missingPart] = output?.toString().split('\n\0') ?? [path, ''];
      return existingPart && missingPart !== undefined ? normalize(existingPart + missingPart) : UNRESOLVABLE_PATH;
    },
    stat(path) {
      const [kind, size] = String(outputOf('stat_path', path) ?? '').split(/\s+/);
      if (kind !== 'file' && kind !== 'directory' && kind !== 'other') return undefined;
      return { kind, size: Number(size) || 0 };
    },
    readStart(path, maxBytes) {
      const output = outputOf('read_start', path, String(maxBytes));
      if (output?.length === 0) throw new Error('it is not a readable file');
      return output?.subarray(1) ?? Buffer.alloc(0);
    },
    list: (folder) => listDated(folder).map(({ name }) => name),
    listDated,
    listTyped(folder) {
      const entries = String(outputOf('list_typed', folder) ?? '').split('\0');
      return entries.flatMap((entry): TypedEntry[] => {
        const [kind, name = ''] = entry.split('/');
        return kind === 'file' || kind === 'directory' || kind === 'link' ? [{ name, kind }] : [];
      });
    },
  };
}

/** Runs all the commands in one round trip, and adds the output of each to `outputs`. */
async function fetchOutputs(
  link: Link,
  info: RemoteInfo,
  commands: string[],
  outputs: Map<string, Buffer>,
): Promise<void> {
  const delimiter = newDelimiter();
  const script = commands.map((command) => `${command} 2>/dev/null; printf ${delimiter}`).join('\n');
  let { stdout } = await link.run(`${shellFunctions(info)}\n${script}`, { maxBytes: 4 * CAPTURE.maxBytes });
  for (const command of commands) {
    const end = stdout.indexOf(delimiter);
    outputs.set(command, stdout.subarray(0, Math.max(0, end)));
    stdout = stdout.subarray(end + delimiter.length);
  }
}

export async function readRemote<T>(link: Link, info: RemoteInfo, query: (reader: FileReader) => T): Promise<T> {
  const outputs = new Map<string, Buffer>();
  const missing = new Set<string>();
  const reader = createReader(info.home, (...args) => {
    const command = args.map(quote).join(' ');
    if (!outputs.has(command)) missing.add(command);
    return outputs.get(command);
  });

  for (let trip = 0; trip < MAX_ROUND_TRIPS; trip++) {
    try {
      const result = query(reader);
      if (missing.size === 0) return result;
    } catch (error) {
      // While data is missing, an error may be due to that. A real error is thrown again by the last run.
      if (missing.size === 0) throw error;
    }
    await fetchOutputs(link, info, [...missing], outputs);
    missing.clear();
  }
  throw new Error(`The files of ${link.transport.name} took more than ${MAX_ROUND_TRIPS} round trips to read.`);
}
