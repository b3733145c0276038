// Remembers the state of the files that an agent read when it started, to tell when a warm process is out of date.
import { hash } from 'node:crypto';
import type { LocatedProgram } from '../agents/program.ts';
import { inFolder, type RewrittenFile, type StartupFiles } from '../agents/startup-files.ts';
import { CAPTURE, type FileReader, readerAt, readTextOrEmpty, type Stamp } from '../base/disk.ts';

const MAX_FILES_IN_FOLDER = 100;

/** Returns a hash, because the part may hold a key. */
function readRelevantPart(reader: FileReader, { path, relevantPart }: RewrittenFile): string {
  return hash('sha256', JSON.stringify([relevantPart(readTextOrEmpty(reader, path, CAPTURE.maxBytes))]));
}

/** A folder's own stamp changes when an entry is added or removed. */
function listWatchedPaths({ files, folders, rewritten = [] }: StartupFiles, reader: FileReader): string[] {
  const entries = folders.flatMap((folder) => inFolder(folder, reader.list(folder).slice(0, MAX_FILES_IN_FOLDER)));
  return [...new Set([...files, ...folders, ...entries, ...rewritten.map(({ path }) => path)])];
}

const isSameStamp = (a: Stamp | undefined, b: Stamp | undefined): boolean =>
  a?.inode === b?.inode && a?.version === b?.version;

export class StartupSnapshot {
  readonly #program: LocatedProgram;
  /** The team's directory as the config names it, which may be a link. */
  readonly #directory: string;
  readonly #paths: string[];
  /** By path. `content` stands for the file's relevant part. */
  readonly #rewritten = new Map<string, { file: RewrittenFile; content: string }>();
  #stamps = new Map<string, Stamp>();

  private constructor(program: LocatedProgram, sources: StartupFiles, reader: FileReader) {
    this.#program = program;
    this.#directory = readerAt(reader, program.workdir.path).directory;
    this.#paths = listWatchedPaths(sources, reader);
    for (const file of sources.rewritten ?? []) {
      this.#rewritten.set(file.path, { file, content: readRelevantPart(reader, file) });
    }
  }

  /** Take it before the agent starts, so that an edit during its start-up is not missed. */
  static async take(
    program: LocatedProgram,
    listSources: (reader: FileReader) => StartupFiles,
  ): Promise<StartupSnapshot> {
    const snapshot = await program.readFiles((reader) => new StartupSnapshot(program, listSources(reader), reader));
    snapshot.#stamps = await snapshot.#readStamps();
    return snapshot;
  }

  /** Says what has changed, for the log. Returns undefined when nothing has. */
  async findChange(): Promise<string | undefined> {
    const current = await this.#readStamps();
    if (current.get(this.#directory)?.inode !== this.#stamps.get(this.#directory)?.inode) {
      return 'its directory was moved or replaced';
    }
    for (const path of this.#paths) {
      if (isSameStamp(current.get(path), this.#stamps.get(path))) continue;
      if (!(await this.#isHarmlessRewrite(path))) return `${path} has changed`;
    }
    this.#stamps = current;
    return undefined;
  }

  async #isHarmlessRewrite(path: string): Promise<boolean> {
    const rewritten = this.#rewritten.get(path);
    if (!rewritten) return false;
    return (await this.#program.readFiles((reader) => readRelevantPart(reader, rewritten.file))) === rewritten.content;
  }

  #readStamps(): Promise<Map<string, Stamp>> {
    return this.#program.machine.disk.stamps([this.#directory, ...this.#paths]);
  }
}
