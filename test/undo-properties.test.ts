// Random edits by a job and by the user, on plain directories with no hub. IRIS_TEST_SEEDS runs more seeds.
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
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
import { MAX_FILE_BYTES } from '../src/git/snapshots/working-files.ts';
import { writeChanges } from '../src/git/snapshots/write.ts';
import { Recording } from '../src/jobs/diffs/recording.ts';
import { ToolLog } from '../src/jobs/diffs/tool-log.ts';
import { planUndo } from '../src/jobs/diffs/undo.ts';
import { findWork, snapshotStoreOf, workStoreOf } from '../src/jobs/diffs/work.ts';
import { putFile, readFiles, readGitState } from './support/files.ts';
import { seeded } from './support/history.ts';

/** git pairs the renames of these differently as text and as binary data. */
const HARD_SEEDS = [43, 308];
const FIRST_SEEDS = Array.from({ length: Number(process.env.IRIS_TEST_SEEDS ?? 30) }, (_, index) => index + 1);
const SEEDS = [...new Set([...FIRST_SEEDS, ...HARD_SEEDS])];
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
    vi.stubEnv('HOME', this.home);
    onTestFinished(() => vi.unstubAllEnvs());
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
    this.git(['config', this.pick(['core.splitIndex', 'feature.manyFiles', 'core.preloadIndex']), 'true']);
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

/** Undefined if one name would have to be both a file and a folder. */
function unlessObstructed(files) {
  const present = withoutMissing(files);
  return Object.keys(present)
    .flatMap(parentsOf)
    .some((folder) => present[folder])
    ? undefined
    : present;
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
    return unlessObstructed({ ...expected, [mergeable]: withLastLine(start[mergeable]) });
  }
  if (kind === 'rename' && mergeable) {
    putFile(root, mergeable, undefined);
    putFile(root, 'moved', end[mergeable]);
    return unlessObstructed({ ...expected, [mergeable]: undefined, moved: start[mergeable] });
  }
  if (kind === 'overwrite') {
    putFile(root, 'always', project.newFile());
    return undefined;
  }
  return unlessObstructed(expected);
}

test.for(SEEDS)('undo removes exactly the work of a random job, or writes nothing (seed %i)', async (seed) => {
  const project = new Project(seed);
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

/** Commits the files, runs `prepare`, and takes a snapshot for a job that goes on to run a command. */
async function record(files, prepare) {
  const project = new Project(1);
  const put = (name, content) => putFile(project.root, name, { content });
  for (const [name, content] of Object.entries(files)) put(name, content);
  for (const args of [
    ['init', '-q', '--template='],
    ['add', '-A'],
    ['commit', '-qm', 'First'],
  ])
    project.git(args);
  prepare(project, put);
  const checkout = await findCheckout({ disk: localDisk, root: project.root });
  const snapshot = await takeSnapshot(snapshotStoreOf(checkout, 'job'));
  const tools = new ToolLog(project.root);
  tools.count({ tool: 'Bash', input: {} }, 'submitted');
  const recording = new Recording({ jobId: 'job' }, checkout, snapshot, tools, 0);
  async function undo() {
    const { work } = (await recording.findWork()).diff;
    const { writes, files } = await planUndo({ jobId: 'job', checkout, work }, 'undo');
    await writeChanges(workStoreOf(checkout, 'job'), writes);
    return files.map(({ path }) => path);
  }
  return { root: project.root, recording, put, undo };
}

test('a file is said to be restorable only if undo restores it, even when the job then ignores it', async () => {
  const { root, recording, put, undo } = await record({ '.gitignore': '*.log\n', 'a.txt': 'a' }, (project, put) => {
    for (const name of ['old.log', 'tracked.log', 'nested/a.txt', 'untracked']) put(name, 'x');
    project.git(['add', '-f', 'tracked.log']);
    project.git(['init', '-q', '--template=', 'nested']);
    put('large', 'x'.repeat(MAX_FILE_BYTES + 1));
    putFile(project.root, 'outward', { link: '../outside' });
  });
  const before = readFiles(root);
  async function findRestorable(names) {
    const answers = await Promise.all(names.map((name) => recording.canRestore(join(root, name))));
    return names.filter((_, index) => answers[index]);
  }
  const restorable = ['a.txt', 'tracked.log', 'untracked', 'new/file'];
  const others = ['old.log', 'new.log', 'nested/a.txt', 'nested/new', 'large', 'outward', '../outside', '.git/config'];
  expect(await findRestorable([...restorable, ...others])).toEqual(restorable);

  put('.gitignore', 'new\nuntracked\n');
  expect(await findRestorable(['old.log', 'new/other'])).toEqual([]);
  for (const name of restorable.slice(1)) put(name, 'job');
  expect(await undo()).toEqual(['.gitignore', 'new/file', 'tracked.log', 'untracked']);
  expect(isDeepStrictEqual(readFiles(root), before)).toBe(true);
});

const UNUSUAL_CHECKOUTS = {
  'a sparse checkout': (project) => project.git(['sparse-checkout', 'set', '--sparse-index', 'src']),
  'a merge with a conflict': (project, put) => {
    for (const branch of ['theirs', 'ours']) {
      project.git(['checkout', '-q', '-b', branch, branch === 'ours' ? 'HEAD~' : 'HEAD']);
      put('src/a.txt', `${branch}\n`);
      project.git(['commit', '-qam', branch]);
    }
    expect(() => project.git(['merge', 'theirs'])).toThrow();
  },
  'a checkout that ignores modes': (project) => {
    project.git(['config', 'core.fileMode', 'false']);
    putFile(project.root, 'src/a.txt', { content: 'a\n', isExecutable: true });
  },
};

test.for(Object.keys(UNUSUAL_CHECKOUTS))('undo works in %s', async (name) => {
  const { root, undo } = await record({ 'src/a.txt': 'a\n', 'docs/b.txt': 'b\n' }, UNUSUAL_CHECKOUTS[name]);
  const before = [readFiles(root), readGitState(root)];
  for (const file of ['src/a.txt', 'src/new.txt']) appendFileSync(join(root, file), 'job\n');
  expect(await undo()).toEqual(['src/a.txt', 'src/new.txt']);
  expect([readFiles(root), readGitState(root)]).toEqual(before);
});
