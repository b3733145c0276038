// The files of a machine, which may be another one.
import { resolve } from 'node:path';
import { attempt } from './errors.ts';
import { expandHome } from './paths.ts';

export interface Dated {
  name: string;
  updatedAt: number;
}

/** All paths are absolute. A folder that is not there is empty. */
export interface View {
  home: string;
  real(path: string): string;
  /** Follows links. */
  stat(path: string): { kind: 'file' | 'directory' | 'other'; size: number } | undefined;
  /** The start of a plain file. Throws when it cannot be read. */
  head(path: string, maxBytes: number): Buffer;
  names(folder: string): string[];
  dated(folder: string): Dated[];
}

/** The view from a team's directory. */
export interface Site extends View {
  directory: string;
}

/** What tells one state of a file from another. Links are not followed. */
export interface FileState {
  name: string;
  stamp: string;
  /** By this machine's clock. Where that is not known exactly, it is rather too late than too early. */
  changedAt: number;
}

export interface Disk {
  /** `ask` may be called several times, with blanks for what has yet to be fetched, so it must change nothing. */
  look<T>(ask: (view: View) => T): Promise<T>;
  /** Writes an owner-only file, in a folder that is there. */
  write(path: string, text: string): Promise<void>;
  /** What a program prints. It throws, with `stderr`, when that fails. A variable that is undefined is unset. */
  capture(cwd: string, command: string[], env: Record<string, string | undefined>): Promise<string>;
  /** The relative names of all but folders. Nothing when there are more than `max`. */
  walk(root: string, skipped: string[], max: number): Promise<string[] | undefined>;
  /** Leaves out folders, and what is not there. */
  states(root: string, names: string[]): Promise<FileState[]>;
}

export const CAPTURE = { timeoutMs: 20_000, maxBytes: 2 ** 26, overflow: 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER' };

export const siteOf = (view: View, path: string): Site => ({
  ...view,
  directory: resolve(view.home, expandHome(path, view.home)),
});

/** Empty for a file that is not there, or cannot be read. */
export const textOf = (view: View, path: string, maxBytes: number): string =>
  attempt(() => view.head(path, maxBytes).toString()) ?? '';
