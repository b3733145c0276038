// The interface to a machine's files, which is the same for the local machine and for a remote one.
import { resolve } from 'node:path';
import type { ByteString } from './bytes.ts';
import { tryLookup } from './ignored.ts';
import { expandHome } from './paths.ts';

export interface DatedEntry {
  name: string;
  updatedAt: number;
}

export interface TypedEntry {
  name: string;
  /** `file` stands for anything that is neither a folder nor a symlink. */
  kind: 'file' | 'directory' | 'link';
}

/** Synchronous read access to files. All paths are absolute. A missing folder is listed as empty. */
export interface FileReader {
  home: string;
  realPath(path: string): string;
  /** Follows symlinks. */
  stat(path: string): { kind: 'file' | 'directory' | 'other'; size: number } | undefined;
  /** Returns the first `maxBytes` of a regular file. Throws when the file cannot be read. */
  readStart(path: string, maxBytes: number): Buffer;
  list(folder: string): string[];
  listDated(folder: string): DatedEntry[];
  listTyped(folder: string): TypedEntry[];
}

/** A reader, together with the absolute path of the directory that an agent works in. */
export interface WorkdirReader extends FileReader {
  directory: string;
}

/** The metadata that shows whether a file has changed. Symlinks are not followed. */
export interface FileState {
  name: string;
  /** A signature made of the file's size, times and inode, which differs after any change. */
  stamp: string;
  /** Unix milliseconds, by the local clock. When the exact time is unknown, the estimate errs on the late side. */
  changedAt: number;
}

/** Identifies a file or folder, and its size and time of modification. Symlinks are followed. */
export interface Stamp {
  inode: string;
  version: string;
}

export interface CaptureOptions {
  cwd: string;
  /** Added to the machine's environment. A variable that is undefined is unset. */
  env: Record<string, string | undefined>;
  timeoutMs: number;
}

export interface RunOptions extends CaptureOptions {
  input?: ByteString;
  /** The machine's own variables whose names start with this are unset. */
  unsetPrefix: string;
}

export interface RunResult {
  code: number;
  stdout: ByteString;
  stderr: string;
}

/** What is at a path. Symlinks are not followed. */
export interface Entry {
  /** `other` includes a file that cannot be read. */
  kind: 'file' | 'link' | 'directory' | 'other';
  size: number;
  permissions: number;
}

/** One change to the files. Paths are absolute. */
export type FileStep = { path: ByteString } & (
  | { type: 'makeFolder' | 'removeFile' | 'removeTree' | 'removeIfEmpty' }
  | { type: 'write'; text: string }
  /** Keeps the time of modification. Does nothing if `from` is missing. */
  | { type: 'copy'; from: ByteString }
  /** Replaces a file, a link, or a folder that holds only folders. */
  | { type: 'move'; from: ByteString }
  | { type: 'chmod'; permissions: number }
);

export interface Disk {
  /**
   * `query` must have no side effects: on a remote disk it is run repeatedly, with empty results for data not yet
   * fetched.
   */
  read<T>(query: (reader: FileReader) => T): Promise<T>;
  /** Writes an owner-only file, in an existing folder. */
  write(path: string, text: string): Promise<void>;
  /** Runs a program and returns its stdout. When the program fails, the thrown error has a `stderr` property. */
  capture(command: string[], options: CaptureOptions): Promise<string>;
  /** Like `capture`, for exact bytes. It throws only when the program does not run to its end. */
  run(command: string[], options: RunOptions): Promise<RunResult>;
  /** Returns what is at each of these relative paths, without those that are missing. */
  entries(root: string, names: ByteString[]): Promise<Map<ByteString, Entry>>;
  /** Carries out the steps in order, and throws at the first that fails. */
  apply(steps: FileStep[]): Promise<void>;
  /** Lists the files under `root` recursively, as relative paths. Returns undefined when there are more than `max`. */
  walk(root: string, skipped: string[], max: number): Promise<string[] | undefined>;
  /** Returns the state of each named file. Folders and missing files are omitted. */
  fileStates(root: string, names: string[]): Promise<FileState[]>;
  /** Returns the stamps of a few absolute paths, without those that are missing. It is quick enough to precede every job. */
  stamps(paths: string[]): Promise<Map<string, Stamp>>;
}

/** The limit on the output of `Disk.capture`, and the code of the error that is thrown when it is exceeded. */
export const CAPTURE = { maxBytes: 2 ** 26, overflow: 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER' };

/** The `env` that unsets each of a machine's variables whose name starts with `prefix`. */
export function unsetVariables(machineEnv: object, prefix: string): Record<string, undefined> {
  const names = Object.keys(machineEnv).filter((name) => name.startsWith(prefix));
  return Object.fromEntries(names.map((name) => [name, undefined]));
}

export const readerAt = (reader: FileReader, path: string): WorkdirReader => ({
  ...reader,
  directory: resolve(reader.home, expandHome(path, reader.home)),
});

/** Returns an empty string for a file that is missing or unreadable. */
export const readTextOrEmpty = (reader: FileReader, path: string, maxBytes: number): string =>
  tryLookup('reading a file', () => reader.readStart(path, maxBytes).toString()) ?? '';

/** A directory, and the disk that it is on. `root` is absolute. */
export interface Directory {
  disk: Disk;
  root: string;
}

/** `path` may start with `~`, or be relative to the home directory on that disk. */
export async function directoryAt(disk: Disk, path: string): Promise<Directory> {
  return { disk, root: await disk.read((reader) => readerAt(reader, path).directory) };
}
