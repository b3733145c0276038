// The files of a machine, which may be another one.
import { resolve } from 'node:path';
import { tryLookup } from './ignored.ts';
import { expandHome } from './paths.ts';

export interface DatedEntry {
  name: string;
  updatedAt: number;
}

/** All paths are absolute. A folder that is not there is empty. */
export interface FileReader {
  home: string;
  realPath(path: string): string;
  /** Follows links. */
  stat(path: string): { kind: 'file' | 'directory' | 'other'; size: number } | undefined;
  /** The start of a plain file. Throws when it cannot be read. */
  readStart(path: string, maxBytes: number): Buffer;
  list(folder: string): string[];
  listDated(folder: string): DatedEntry[];
}

/** The view from a team's directory. */
export interface WorkdirReader extends FileReader {
  directory: string;
}

/** What tells one state of a file from another. Links are not followed. */
export interface FileState {
  name: string;
  stamp: string;
  /** By this machine's clock. Where that is not known exactly, it is rather too late than too early. */
  changedAt: number;
}

export interface CaptureOptions {
  cwd: string;
  /** Added to the machine's environment. A variable that is undefined is unset. */
  env: Record<string, string | undefined>;
  timeoutMs: number;
}

export interface Disk {
  /** `ask` may be called several times, with blanks for what has yet to be fetched, so it must change nothing. */
  read<T>(ask: (view: FileReader) => T): Promise<T>;
  /** Writes an owner-only file, in a folder that is there. */
  write(path: string, text: string): Promise<void>;
  /** Runs a program and returns its stdout. When it fails, the error has its `stderr`. */
  capture(command: string[], options: CaptureOptions): Promise<string>;
  /** The relative names of all but folders. Nothing when there are more than `max`. */
  walk(root: string, skipped: string[], max: number): Promise<string[] | undefined>;
  /** Leaves out folders, and what is not there. */
  states(root: string, names: string[]): Promise<FileState[]>;
}

export const CAPTURE = { maxBytes: 2 ** 26, overflow: 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER' };

export const readerAt = (view: FileReader, path: string): WorkdirReader => ({
  ...view,
  directory: resolve(view.home, expandHome(path, view.home)),
});

/** Empty for a file that is not there, or cannot be read. */
export const readTextOrEmpty = (view: FileReader, path: string, maxBytes: number): string =>
  tryLookup('reading a file', () => view.readStart(path, maxBytes).toString()) ?? '';

/** A directory, and the disk that it is on. `root` is absolute. */
export interface Directory {
  disk: Disk;
  root: string;
}

/** `path` may start with `~`, or be relative to the home directory on that disk. */
export async function directoryAt(disk: Disk, path: string): Promise<Directory> {
  return { disk, root: await disk.read((reader) => readerAt(reader, path).directory) };
}
