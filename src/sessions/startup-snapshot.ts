// Remembers the state of the files that an agent read when it started, to tell when a warm process is out of date.
import { join, relative, resolve } from 'node:path';
import type { LocatedProgram } from '../agents/program.ts';
import type { RewrittenFile, StartupFiles } from '../agents/startup-files.ts';
import { CAPTURE, type FileReader, readerAt, readTextOrEmpty } from '../base/disk.ts';

const MAX_FILES_IN_FOLDER = 100;

interface State {
  /** By path, relative to the working directory. A missing file has none. */
  stamps: Map<string, string>;
  /** Where the team's directory really is, and the entries of the watched folders. */
  layout: string;
}

function readRelevantPart(reader: FileReader, { path, relevantPart }: RewrittenFile): string {
  return JSON.stringify([relevantPart(readTextOrEmpty(reader, path, CAPTURE.maxBytes))]);
}

/** A stamp does not follow symbolic links, so their targets are watched too, as for a CLAUDE.md that links to AGENTS.md. */
function listWatchedFiles({ files, folders, rewritten = [] }: StartupFiles, reader: FileReader): string[] {
  const inFolders = folders.flatMap((folder) =>
    reader
      .list(folder)
      .slice(0, MAX_FILES_IN_FOLDER)
      .map((name) => join(folder, name)),
  );
  const paths = [...files, ...inFolders, ...rewritten.map(({ path }) => path)];
  return [...new Set(paths.flatMap((path) => [path, reader.realPath(path)]))];
}

export class StartupSnapshot {
  readonly #program: LocatedProgram;
  readonly #sources: StartupFiles;
  readonly #names: string[];
  /** By each file's path, and by its real path. `content` is its relevant part. */
  readonly #rewritten = new Map<string, { file: RewrittenFile; content: string }>();
  #state: State | undefined;

  private constructor(program: LocatedProgram, sources: StartupFiles, reader: FileReader) {
    this.#program = program;
    this.#sources = sources;
    this.#names = listWatchedFiles(sources, reader).map((path) => relative(program.command.cwd, path));
    for (const file of sources.rewritten ?? []) {
      const entry = { file, content: readRelevantPart(reader, file) };
      this.#rewritten.set(file.path, entry).set(reader.realPath(file.path), entry);
    }
  }

  /** Take it before the agent starts, so that an edit during its start-up is not missed. */
  static async take(
    program: LocatedProgram,
    listSources: (reader: FileReader) => StartupFiles,
  ): Promise<StartupSnapshot> {
    const snapshot = await program.readFiles((reader) => new StartupSnapshot(program, listSources(reader), reader));
    snapshot.#state = await snapshot.#readState();
    return snapshot;
  }

  /** Says what has changed, for the log. Returns undefined when nothing has. */
  async findChange(): Promise<string | undefined> {
    const current = await this.#readState();
    if (current.layout !== this.#state?.layout) return 'its directory, or a folder of its settings, has changed';
    for (const name of this.#names) {
      if (current.stamps.get(name) === this.#state.stamps.get(name)) continue;
      if (!(await this.#isHarmlessRewrite(resolve(this.#program.command.cwd, name)))) return `${name} has changed`;
    }
    this.#state = current;
    return undefined;
  }

  async #isHarmlessRewrite(path: string): Promise<boolean> {
    const rewritten = this.#rewritten.get(path);
    if (!rewritten) return false;
    return (await this.#program.readFiles((reader) => readRelevantPart(reader, rewritten.file))) === rewritten.content;
  }

  async #readState(): Promise<State> {
    const { machine, command, workdir } = this.#program;
    const readLayout = (reader: FileReader): string => {
      const { directory } = readerAt(reader, workdir.path);
      const entries = this.#sources.folders.map((folder) => reader.list(folder).sort());
      return JSON.stringify([reader.realPath(directory), reader.stat(directory)?.kind, entries]);
    };
    const [states, layout] = await Promise.all([
      machine.disk.fileStates(command.cwd, this.#names),
      machine.disk.read(readLayout),
    ]);
    return { stamps: new Map(states.map(({ name, stamp }) => [name, stamp])), layout };
  }
}
