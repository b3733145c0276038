// The `Disk` of a remote machine, implemented with short shell scripts.
import { join, quote } from 'shlex';
import type { ByteString } from '../../base/bytes.ts';
import {
  CAPTURE,
  type CaptureOptions,
  type Disk,
  type Entry,
  type FileReader,
  type FileState,
  type FileStep,
  type RunOptions,
  type RunResult,
  type Stamp,
  unsetVariables,
} from '../../base/disk.ts';
import { readRemote } from './file-reader.ts';
import type { Link, RemoteInfo, ScriptResult } from './link.ts';
import { exportLines } from './scripts.ts';
import { printBytes, stepsScript } from './steps.ts';

/**
 * The `stat` command for each flavour of tools. It prints a line per file: `<mode> <ctime> <size>:<mtime>:<inode>
 * <name>`.
 */
const STAT_COMMANDS = {
  gnu: "stat -c '%A %.9Z %s:%.9Y:%i %n'",
  busybox: "stat -c '%A %Z %s:%Y:%i %n'",
  bsd: "stat -f '%Sp %Fc %z:%Fm:%i %N'",
};

/** Matches such a line, except for a directory, whose mode starts with `d`. */
const STAT_LINE = /^[^d\s]\S* ([\d.]+) (\S+) \.\/(.+)$/gm;

/** Each prints `=<inode> <size and time>|<path>` for a path. */
const STAMP_COMMANDS = {
  gnu: "stat -L -c '=%i %s:%y|%n'",
  busybox: "stat -L -c '=%i %s:%y|%n'",
  bsd: "stat -L -f '=%i %z:%Fm|%N'",
};
const STAMP_LINE = /^=(\d+) ([^|]*)\|(.*)$/;

/** Each prints `<mode> <octal permissions> <size> <name>//`. A name may hold a line break, but never `//`. */
const ENTRY_COMMANDS = {
  gnu: 'stat -c "%A %a %s %n//"',
  busybox: 'stat -c "%A %a %s %n//"',
  bsd: 'stat -f "%Sp %Lp %z %N//"',
};
const ENTRY_RECORD = /(.)\S* (\d+) (\d+) \.\/(.*?)\/\/\n/gs;
const ENTRY_KINDS: Record<string, Entry['kind']> = { '-': 'file', l: 'link', d: 'directory' };
/** Prints a second record, of no known kind, for each file that cannot be read. */
const LIST_UNREADABLE = 'for f do [ ! -f "$f" ] || [ -h "$f" ] || [ -r "$f" ] || printf "? 0 0 %s//\\n" "$f"; done';

/** Thousands of files may take a process each. */
const MANY_FILES_TIMEOUT_MS = 300_000;

/** Writes an owner-only file. `printf` is a shell builtin, so the text appears on no process's command line. */
export const writeFileScript = (path: string, text: string): string =>
  `umask 077; printf %s ${quote(text)} >${quote(path)}`;

export class RemoteDisk implements Disk {
  readonly #link: Link;
  readonly #info: RemoteInfo;

  constructor(link: Link, info: RemoteInfo) {
    this.#link = link;
    this.#info = info;
  }

  read<T>(query: (reader: FileReader) => T): Promise<T> {
    return readRemote(this.#link, this.#info, query);
  }

  /** Returns a script's stdout. Throws when the script fails. */
  async runScript(script: string, timeoutMs?: number): Promise<string> {
    const { code, stdout, stderr } = await this.#runToEnd(script, timeoutMs);
    if (code === 0) return stdout.toString();
    throw Object.assign(new Error(stderr || `it exited with code ${code}`), { stderr });
  }

  async write(path: string, text: string): Promise<void> {
    await this.runScript(writeFileScript(path, text));
  }

  capture(command: string[], { cwd, env, timeoutMs }: CaptureOptions): Promise<string> {
    return this.runScript(`cd ${quote(cwd)} || exit\n${exportLines(env)}\n${join(command)}`, timeoutMs);
  }

  async run(command: string[], { cwd, env, input = '', unsetPrefix, timeoutMs }: RunOptions): Promise<RunResult> {
    const exports = exportLines({ ...unsetVariables(this.#info.env, unsetPrefix), ...env });
    // 127 is the shell's code for a command that could not be run.
    const script = `cd ${quote(cwd)} || exit 127\n${exports}\n${printBytes(input)} | ${join(command)}`;
    const { code, stdout, stderr } = await this.#runToEnd(script, timeoutMs);
    return { code, stdout: stdout.toString('latin1'), stderr };
  }

  async entries(root: string, names: ByteString[]): Promise<Map<ByteString, Entry>> {
    const found = new Map<ByteString, Entry>();
    if (names.length === 0) return found;
    const describe = `${ENTRY_COMMANDS[this.#info.tools]} "$@" 2>/dev/null; ${LIST_UNREADABLE}`;
    const input = names.map((name) => `./${name}\0`).join('');
    const options = { cwd: root, env: {}, input, unsetPrefix: 'QUOTING_STYLE', timeoutMs: MANY_FILES_TIMEOUT_MS };
    const { code, stdout, stderr } = await this.run(['xargs', '-0', 'sh', '-c', describe, 'sh'], options);
    if (code !== 0) throw new Error(stderr || `it exited with code ${code}`);
    for (const [, type = '', permissions = '', size, name = ''] of stdout.matchAll(ENTRY_RECORD)) {
      const kind = ENTRY_KINDS[type] ?? 'other';
      found.set(name, { kind, size: Number(size), permissions: Number.parseInt(permissions, 8) & 0o777 });
    }
    return found;
  }

  async apply(steps: FileStep[]): Promise<void> {
    if (steps.length > 0) await this.runScript(stepsScript(steps), MANY_FILES_TIMEOUT_MS);
  }

  async walk(root: string, skipped: string[], max: number): Promise<string[] | undefined> {
    const pruned = skipped.map((name) => `-name ${quote(name)} -prune -o`).join(' ');
    const listing = `find . ${pruned} ! -type d -print 2>/dev/null | head -n ${max + 1}`;
    const names = (await this.runScript(`cd ${quote(root)} || exit 0; ${listing}`)).match(/(?<=^\.\/).+/gm) ?? [];
    return names.length > max ? undefined : names;
  }

  async stamps(paths: string[]): Promise<Map<string, Stamp>> {
    // The command must fit on one line.
    const command = `${STAMP_COMMANDS[this.#info.tools]} ${join(paths.filter((path) => !path.includes('\n')))}`;
    const matches = (await this.#link.query(command)).map((line) => STAMP_LINE.exec(line) ?? []);
    return new Map(matches.map(([, inode = '', version = '', path = '']) => [path, { inode, version }]));
  }

  async fileStates(root: string, names: string[]): Promise<FileState[]> {
    if (names.length === 0) return [];
    const statCommand = `printf './%s\\0' ${join(names)} | xargs -0 ${STAT_COMMANDS[this.#info.tools]} 2>/dev/null`;
    const listing = await this.runScript(`cd ${quote(root)} && ${statCommand}; true`);
    return [...listing.matchAll(STAT_LINE)].map(([, ctime = '', rest, name = '']) => {
      // A time in whole seconds may have been rounded down.
      const latestSeconds = Number(ctime) + (ctime.includes('.') ? 0 : 1);
      return { name, stamp: `${ctime}:${rest}`, changedAt: latestSeconds * 1000 - this.#link.clockOffsetMs };
    });
  }

  #runToEnd(script: string, timeoutMs: number | undefined): Promise<ScriptResult> {
    return this.#link.run(script, { timeoutMs }).catch((error: unknown) => {
      throw error instanceof RangeError ? Object.assign(error, { code: CAPTURE.overflow }) : error;
    });
  }
}
