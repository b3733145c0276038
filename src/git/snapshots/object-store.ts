// A small git directory of Iris's own, in a folder inside the repository's `.git`. The repository has no ref to it, so
// `git gc` leaves it alone, and `git push --mirror` and `git log --all` do not see it.
import { randomUUID } from 'node:crypto';
import { type ByteString, encodeUtf8, escapeOctal } from '../../base/bytes.ts';
import type { FileStep, RunResult } from '../../base/disk.ts';
import { ignoreError } from '../../base/ignored.ts';
import type { Files } from './changes.ts';
import type { Checkout } from './checkout.ts';
import { type PlumbingOptions, plumbing, runPlumbing } from './plumbing.ts';

/** Switches off every conversion, so that a blob has a file's exact bytes. */
const NO_CONVERSION = '* -text !crlf !eol !ident !filter !working-tree-encoding\n';

/** The user's own git settings must not change a merge or a patch. */
const NO_USER_SETTINGS = { GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1', GIT_ATTR_NOSYSTEM: '1' };

function configOf({ objectFormat, tracksFileMode, hasSymlinks }: Checkout): string {
  const core = [
    'repositoryFormatVersion = 1',
    'bare = true',
    `fileMode = ${tracksFileMode}`,
    `symlinks = ${hasSymlinks}`,
    'compression = 1',
    'attributesFile = /dev/null',
  ];
  return ['[core]', ...core, '[extensions]', `objectFormat = ${objectFormat}`, ''].join('\n');
}

const joinLines = (lines: string[]): string => lines.map((line) => `${line}\n`).join('');

const quotePath = (path: ByteString): string => `"${escapeOctal(path)}"`;

/** The variable that lets a command read the objects of other git directories. */
export function borrowingFrom(...gitDirs: string[]): Record<string, string> {
  const isWindows = gitDirs.some((gitDir) => /^[a-z]:/i.test(gitDir));
  const folders = gitDirs.map((gitDir) => quotePath(encodeUtf8(`${gitDir}/objects`)));
  return { GIT_ALTERNATE_OBJECT_DIRECTORIES: folders.join(isWindows ? ';' : ':') };
}

function fastImportCommit(files: Files, index: number): string[] {
  const header = ['commit refs/heads/new', `mark :${index + 1}`, 'committer Iris <> 0 +0000', 'data 0'];
  const parent = index === 0 ? [] : ['from :1', 'deleteall'];
  const entries = [...files].map(([path, { mode, id }]) => `M ${mode} ${id} ${quotePath(path)}`);
  return [...header, ...parent, ...entries, '', `get-mark :${index + 1}`];
}

export class ObjectStore {
  readonly checkout: Checkout;
  readonly folder: string;

  /** `name` must be unique in the repository. */
  constructor(checkout: Checkout, name: string) {
    this.checkout = checkout;
    this.folder = `${checkout.commonDir}/iris/${name}`;
  }

  /** The steps that create the store, or leave it as it is if it exists. */
  creationSteps(): FileStep[] {
    const folder = encodeUtf8(this.folder);
    const subfolders = ['objects/pack', 'refs', 'info'];
    return [
      { type: 'makeFolder', path: folder },
      { type: 'chmod', path: folder, permissions: 0o700 },
      ...subfolders.map((name): FileStep => ({ type: 'makeFolder', path: `${folder}/${name}` })),
      { type: 'write', path: `${folder}/HEAD`, text: 'ref: refs/heads/none\n' },
      { type: 'write', path: `${folder}/config`, text: configOf(this.checkout) },
      { type: 'write', path: `${folder}/info/attributes`, text: NO_CONVERSION },
      { type: 'write', path: `${folder}/info/all-binary`, text: '* -diff\n' },
    ];
  }

  remove(): Promise<void> {
    return this.checkout.disk.apply([{ type: 'removeTree', path: encodeUtf8(this.folder) }]);
  }

  /** Runs a command that needs no working files. */
  run(args: string[], options: PlumbingOptions = {}): Promise<RunResult> {
    const env = { ...NO_USER_SETTINGS, GIT_DIR: this.folder, ...options.env };
    return runPlumbing({ disk: this.checkout.disk, root: this.folder }, args, { ...options, env });
  }

  async git(args: string[], options?: PlumbingOptions): Promise<ByteString> {
    return (await this.run(args, options)).stdout;
  }

  /**
   * Runs a command that moves contents between working files and this store. Filters run only in the repository itself,
   * because they keep their keys and their data there.
   */
  transfer(isFiltered: boolean, args: string[], options: PlumbingOptions): Promise<ByteString> {
    const { checkout, folder } = this;
    const location: Record<string, string> = isFiltered
      ? { GIT_OBJECT_DIRECTORY: `${folder}/objects` }
      : { ...NO_USER_SETTINGS, GIT_DIR: folder, GIT_WORK_TREE: checkout.root };
    const config = [
      'core.autocrlf=false',
      'core.sparseCheckout=false',
      'index.sparse=false',
      ...(options.config ?? []),
    ];
    return plumbing(checkout, args, { ...options, config, env: { ...location, ...options.env } });
  }

  /** Calls `use` with a path at which nothing exists yet, and then removes what is there. */
  async withTemporaryPath<T>(use: (path: string) => Promise<T>): Promise<T> {
    const path = `${this.folder}/tmp-${randomUUID()}`;
    try {
      return await use(path);
    } finally {
      await this.checkout.disk
        .apply([{ type: 'removeTree', path: encodeUtf8(path) }])
        .catch(ignoreError("removing a snapshot's temporary files"));
    }
  }

  /** The sizes of blobs that are here or in the repository, by id. One that is in neither is left out. */
  async blobSizes(ids: string[]): Promise<Map<string, number>> {
    if (ids.length === 0) return new Map();
    const options = { env: borrowingFrom(this.checkout.commonDir), input: joinLines(ids) };
    const output = await this.git(['cat-file', '--batch-check'], options);
    return new Map([...output.matchAll(/^(\w+) blob (\d+)$/gm)].map(([, id = '', size]) => [id, Number(size)]));
  }

  /** Copies blobs from the repository or from `other`, so that this store no longer depends on either. */
  async copyBlobs(ids: string[], other: ObjectStore): Promise<void> {
    await this.git(['pack-objects', '-q', '--window=0', `${this.folder}/objects/pack/pack`], {
      env: borrowingFrom(other.folder, this.checkout.commonDir),
      input: joinLines([...new Set(ids)]),
    });
  }

  /** Makes a commit of `base`, and a child of it for each of `sides`. Returns their ids in that order. */
  async commit(base: Files, ...sides: Files[]): Promise<string[]> {
    // Resetting the branch at the end means that no ref is written, so several of these can run at once.
    const lines = [...[base, ...sides].flatMap(fastImportCommit), 'reset refs/heads/new'];
    const output = await this.git(['fast-import', '--quiet'], {
      input: joinLines(lines),
      config: ['fastimport.unpackLimit=0'],
    });
    return output.trim().split('\n');
  }
}
