// Reads `.gitignore` and ripgrep's own ignore files, well enough to know that a search skips a folder such as
// `node_modules`. A line that Iris does not understand ignores nothing.
import { dirname, join } from 'node:path';
import { type FileReader, readTextOrEmpty, type TypedEntry } from '../../base/disk.ts';
import { mayMatchName, surelyMatchesName } from './name-globs.ts';

const MAX_FILE_BYTES = 2 ** 20;
const FILE_NAMES = ['.gitignore', '.ignore', '.rgignore'];

/** The lines that apply to the entries of one folder. */
interface FolderRules {
  isInRepository: boolean;
  /** Lines of `.gitignore`, from this folder and those above it in its repository. */
  ignored: string[];
  /** Lines that start with `!`, without it. They also bring back a hidden file. */
  included: string[];
}

const NO_RULES: FolderRules = { isInRepository: false, ignored: [], included: [] };

export class IgnoreFiles {
  readonly #reader: FileReader;
  readonly #rules = new Map<string, FolderRules>();

  constructor(reader: FileReader) {
    this.#reader = reader;
  }

  mayInclude(folder: string, name: string): boolean {
    return this.#rulesOf(folder).included.some((glob) => mayMatchName(glob, name));
  }

  surelyIgnores(folder: string, { name, kind }: TypedEntry): boolean {
    const isIgnored = this.#rulesOf(folder).ignored.some((line) => {
      const glob = line.replace(/^\//, '');
      return surelyMatchesName(kind === 'directory' ? glob.replace(/\/$/, '') : glob, name);
    });
    return isIgnored && !this.mayInclude(folder, name);
  }

  #rulesOf(folder: string): FolderRules {
    const rules = this.#rules.get(folder) ?? this.#readRules(folder);
    this.#rules.set(folder, rules);
    return rules;
  }

  #readRules(folder: string): FolderRules {
    const parent = dirname(folder) === folder ? NO_RULES : this.#rulesOf(dirname(folder));
    const names = this.#reader.listTyped(folder).map(({ name }) => name);
    const linesOf = (file: string): string[] =>
      names.includes(file) ? readTextOrEmpty(this.#reader, join(folder, file), MAX_FILE_BYTES).split(/\r?\n/) : [];

    const isRepositoryRoot = names.includes('.git');
    const isInRepository = isRepositoryRoot || parent.isInRepository;
    // A line that starts with a slash applies only to its own folder.
    const inherited = isRepositoryRoot ? [] : parent.ignored.filter((line) => !line.startsWith('/'));
    const included = FILE_NAMES.flatMap(linesOf).filter((line) => line.startsWith('!'));
    return {
      isInRepository,
      ignored: isInRepository ? [...inherited, ...linesOf('.gitignore')] : [],
      included: [...parent.included, ...included.map((line) => line.slice(1))],
    };
  }
}
