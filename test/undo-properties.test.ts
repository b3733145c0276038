// @module-tag quick
// Random edits by a job and by the user, on plain directories with no hub. IRIS_TEST_SEEDS runs more seeds.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decodeUtf8, encodeUtf8, isUtf8 } from '../src/base/bytes.ts';
import { localDisk } from '../src/base/local-disk.ts';
import { parentsOf } from '../src/git/snapshots/changes.ts';
import { findCheckout } from '../src/git/snapshots/checkout.ts';
import { diffChanges } from '../src/git/snapshots/diff.ts';
import { takeSnapshot } from '../src/git/snapshots/snapshot.ts';
import { writeChanges } from '../src/git/snapshots/write.ts';
import { planUndo } from '../src/jobs/diffs/undo.ts';
import { findWork, snapshotStoreOf, workStoreOf } from '../src/jobs/diffs/work.ts';
import { putFile, readFiles, readGitState } from './support/files.ts';
import { seeded } from './support/history.ts';

const SEEDS = Array.from({ length: Number(process.env.IRIS_TEST_SEEDS ?? 40) }, (_, index) => index + 1);
const ODD_NAMES = [
  'a b',
  '-rf',
  'q"\'',
  'line\nbreak',
  'tab\t',
  '*',
  ':(top)',
  'back\\slash',
  encodeUtf8('é日'),
  '\xe9\xff',
];
const FOLDERS = ['', '', 'src/', 'src/deep/', 'odd dir/', 'build/'];
const EOL_SETTINGS = [
  {},
  {},
  { autocrlf: 'true' },
  { autocrlf: 'input' },
  { attributes: '* text=auto\n' },
  { attributes: '* text=auto eol=lf\n' },
];
const IGNORE_FILES = ['*.log\nbuild/\n', '', '*.log\nbuild/\n*.tmp\n'];

/** The path itself and the folders above it, as far as a `.gitignore` from IGNORE_FILES matches them. */
function ignoredParts({ content }, name) {
  const endings = content.split('\n').flatMap((pattern) => (pattern ? pattern.replace(/^\*|\/$/, '') : []));
  return [name, ...parentsOf(name)].filter((part) => endings.some((ending) => part.endsWith(ending)));
}

const differingNames = (a, b) => Object.keys({ ...a, ...b }).filter((name) => !isDeepStrictEqual(a[name], b[name]));
const isText = (file) => file?.content !== undefined && !file.content.includes('\0');
const withoutMissing = (files) => Object.fromEntries(Object.entries(files).filter(([, file]) => file));
const withLastLine = (file) => ({ ...file, content: `${file.content}the user's line\n` });

class Project {
  #count = 0;

  constructor(seed) {
    this.random = seeded(seed * 7919);
    this.home = realpathSync(mkdtempSync(join(tmpdir(), 'iris-undo-')));
    onTestFinished(() => rmSync(this.home, { recursive: true }));
    this.root = join(this.home, 'a "project": é');
    mkdirSync(this.root);
  }

  git(args, options) {
    const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com'];
    const env = { PATH: process.env.PATH, HOME: this.home };
    return execFileSync('git', [...identity, ...args], { cwd: this.root, env, stdio: 'pipe', ...options });
  }

  pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  newName() {
    return `${this.pick(FOLDERS)}${this.pick(['f', 'f', ...ODD_NAMES])}${this.#count++}${this.pick(['', '', '', '.log', '.tmp'])}`;
  }

  /** No two are alike, so git finds only real renames. */
  newFile() {
    const word = () => this.random().toString(36).slice(2);
    const lines = (endings) =>
      Array.from({ length: 12 }, (_, index) => word() + endings[index % endings.length]).join('');
    return this.pick([
      { content: lines(['\n']) },
      { content: lines(['\n']), isExecutable: true },
      { content: lines(['\r\n']) },
      { content: lines(['\n', '\r\n']) },
      { content: lines(['\xe9\n']) },
      { content: `\0\xff${lines(['\r\n'])}` },
      { link: word() },
    ]);
  }

  /** Makes some random edits to files other than `spared`. */
  edit(times, spared = []) {
    for (let time = 0; time < times; time++) {
      const files = readFiles(this.root);
      const name = this.pick(
        Object.keys(files).filter((other) => !other.startsWith('.git') && !spared.includes(other)),
      );
      const edits = name ? this.pick(this.#editsOf(name, files[name])) : [[this.newName(), this.newFile()]];
      for (const [path, file] of edits) putFile(this.root, path, file);
    }
  }

  #editsOf(name, file) {
    const edits = [
      [[this.newName(), this.newFile()]],
      [[name, this.newFile()]],
      [[name]],
      [[name], [this.newName(), file]],
      [[name], [`${name}/inside`, this.newFile()]],
    ];
    if (file.link) return edits;
    const firstLineChanged = [[name, { ...file, content: `${this.#count++}${file.content}` }]];
    const otherEndings = file.content.includes('\r')
      ? file.content.replaceAll('\r', '')
      : file.content.replaceAll('\n', '\r\n');
    return [
      ...edits,
      firstLineChanged,
      firstLineChanged,
      firstLineChanged,
      [[name, { ...file, isExecutable: !file.isExecutable }]],
      [[name, { ...file, content: otherEndings }]],
    ];
  }

  /** Makes a repository with a commit, a stash, staged work and unstaged work. One in eight has no commit. */
  setUp() {
    const { autocrlf, attributes } = this.pick(EOL_SETTINGS);
    this.git(['init', '-q', '--template=', `--object-format=${this.pick(['sha1', 'sha1', 'sha256'])}`]);
    if (autocrlf) this.git(['config', 'core.autocrlf', autocrlf]);
    if (attributes) putFile(this.root, '.gitattributes', { content: attributes });
    putFile(this.root, '.gitignore', { content: IGNORE_FILES[0] });
    for (let index = 0; index < 14; index++) putFile(this.root, this.newName(), this.newFile());
    if (this.random() < 0.125) return;
    this.git(['add', '-A']);
    this.git(['commit', '-qm', 'First']);
    putFile(this.root, '.gitignore', { content: 'stashed' });
    this.git(['stash', '-q']);
    putFile(this.root, '.gitignore', { content: IGNORE_FILES[0] });
    this.edit(2);
    this.git(['add', '-A']);
    this.edit(3);
  }
}

/** The names of the changes that a snapshot covers: not what was ignored at the start, nor what is new and ignored. */
function coveredChanges(start, end) {
  const existed = new Set(Object.keys(start).flatMap((name) => [name, ...parentsOf(name)]));
  const wasIgnored = (name) => ignoredParts(start['.gitignore'], name).some((part) => existed.has(part));
  const isNewAndIgnored = (name) => !start[name] && ignoredParts(end['.gitignore'], name).length > 0;
  return differingNames(start, end).filter((name) => !wasIgnored(name) && !isNewAndIgnored(name));
}

/** Runs a job, during which the user may edit too. Returns the states around it, and what Iris has recorded. */
async function runJob(project) {
  const { root } = project;
  const checkout = await findCheckout({ disk: localDisk, root });
  const start = readFiles(root);
  const snapshot = await takeSnapshot(snapshotStoreOf(checkout, 'job'));
  project.edit(6);
  putFile(root, 'always', project.newFile());
  if (project.random() < 0.4) putFile(root, '.gitignore', { content: project.pick(IGNORE_FILES) });
  const jobNames = differingNames(start, readFiles(root));
  if (project.random() < 0.5) project.edit(2, jobNames);
  const end = readFiles(root);

  // An edit tool cannot name a file that is not UTF-8.
  const ranCommand = project.random() < 0.5 || !jobNames.every(isUtf8);
  const toolNames = jobNames.filter(
    (name) => isUtf8(name) && (name === 'always' || !ranCommand || project.random() < 0.5),
  );
  const editedFiles = toolNames.map((name) => join(root, decodeUtf8(name)));
  const { diff } = await findWork(checkout, 'job', snapshot, {
    ranCommand,
    editedFiles,
    othersFiles: [],
    promised: [],
  });
  await snapshotStoreOf(checkout, 'job').remove();

  const names = coveredChanges(start, end).filter((name) => ranCommand || jobNames.includes(name));
  expect(diff.work.changes.map(({ path }) => path)).toEqual(names.toSorted());
  expect(diff.work.uncertain).toEqual(names.filter((name) => !toolNames.includes(name)).sort());
  return { start, end, names, diff: { jobId: 'job', checkout, work: diff.work } };
}

async function expectPatchToApply(project, { start, end, names, diff }) {
  const copy = join(project.home, 'copy');
  mkdirSync(copy);
  project.git(['init', '-q', '--template=', `--object-format=${diff.checkout.objectFormat}`], { cwd: copy });
  const pickFrom = (files) => withoutMissing(Object.fromEntries(names.map((name) => [name, files[name]])));
  for (const [name, file] of Object.entries(pickFrom(start))) putFile(copy, name, file);
  const patches = await diffChanges(workStoreOf(diff.checkout, 'job'), diff.work.changes);
  const input = JSON.parse(JSON.stringify(patches))
    .map(({ patch }) => patch)
    .join('');
  project.git(['apply'], { cwd: copy, input });
  expect(readFiles(copy)).toEqual(pickFrom(end));
}

/** The user edits other files, and perhaps one of the job's. Returns the files that an undo must leave, if it can. */
function editAfterwards(project, { start, end, names }) {
  const { root } = project;
  project.edit(3, names);
  const expected = { ...readFiles(root), ...Object.fromEntries(names.map((name) => [name, start[name]])) };
  const hasOnlyFirstLineChanged = (name) => isText(start[name]) && end[name]?.content?.endsWith(start[name].content);
  const mergeable = project.pick(names.filter((name) => name !== '.gitignore' && hasOnlyFirstLineChanged(name)));
  const kind = project.pick(['nothing', 'append', 'append', 'rename', 'overwrite']);
  if (kind === 'append' && mergeable) {
    putFile(root, mergeable, withLastLine(end[mergeable]));
    return withoutMissing({ ...expected, [mergeable]: withLastLine(start[mergeable]) });
  }
  if (kind === 'rename' && mergeable) {
    putFile(root, mergeable, undefined);
    putFile(root, 'moved', end[mergeable]);
    return withoutMissing({ ...expected, [mergeable]: undefined, moved: start[mergeable] });
  }
  if (kind === 'overwrite') {
    putFile(root, 'always', project.newFile());
    return undefined;
  }
  const remaining = Object.keys(withoutMissing(expected));
  const isFolderInTheWay = remaining.some((name) => remaining.some((other) => other.startsWith(`${name}/`)));
  return isFolderInTheWay ? undefined : withoutMissing(expected);
}

test.for(SEEDS)('undo removes exactly the work of a random job, or writes nothing (seed %i)', async (seed) => {
  const project = new Project(seed);
  vi.stubEnv('HOME', project.home);
  onTestFinished(() => vi.unstubAllEnvs());
  project.setUp();
  const gitState = readGitState(project.root);
  const job = await runJob(project);
  await expectPatchToApply(project, job);
  const expected = editAfterwards(project, job);
  const beforeUndo = readFiles(project.root);

  const { diff } = job;
  const store = workStoreOf(diff.checkout, 'job');
  if (expected) {
    const { writes } = await planUndo(diff, 'undo');
    expect(readFiles(project.root)).toEqual(beforeUndo);
    await writeChanges(store, writes);
    expect(readFiles(project.root)).toEqual(expected);
    await writeChanges(store, (await planUndo({ ...diff, undoWrites: writes }, 'redo')).writes);
  } else {
    await expect(planUndo(diff, 'undo')).rejects.toMatchObject({ code: 'conflict', files: expect.any(Array) });
  }
  expect(readFiles(project.root)).toEqual(beforeUndo);
  expect(readGitState(project.root)).toEqual(gitState);
});
