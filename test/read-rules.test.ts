// Which commands pass as only reading, for a team that may not read some files.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { toolCall } from '../src/agents/calls.ts';
import { readerAt } from '../src/base/disk.ts';
import { localReader } from '../src/base/local-disk.ts';
import { evaluate, mustAskBeforeReading, policyOf, screen } from '../src/policy/policy.ts';
import { createSecretProject, READ_RULES, RIPGREP, SECRET } from './support/secrets.ts';

const home = realpathSync(mkdtempSync(join(tmpdir(), 'iris-')));
const project = join(home, 'project');
// Where ripgrep or jq is not installed, its commands fail, and so show nothing.
const env = { HOME: home, PATH: `${dirname(RIPGREP)}:/usr/bin:/bin` };
mkdirSync(project);
const { blob, tree, head } = createSecretProject({ env }, project);
const reader = readerAt({ ...localReader, home }, project);
afterAll(() => rmSync(home, { recursive: true }));

function policyWith({ deny = READ_RULES, requireApproval = [], autoApprove = [], ...settings } = {}) {
  const approvalPolicy = { deny, requireApproval, autoApprove };
  const team = { name: 'a', grantPermission: 'ask', allowedTools: [], disallowedTools: [], approvalPolicy };
  return policyOf({ ...team, ...settings }, { path: project });
}

const bash = (command) => toolCall('Bash', { command });
const passes = (policy, call) => !screen(policy, call, reader) && !mustAskBeforeReading(policy, call, reader);
const READ_ONLY = policyWith({ grantPermission: 'no' });
const ASKING = policyWith();

function showsSecret(command) {
  const { stdout, stderr } = spawnSync('bash', ['-c', command], {
    cwd: project,
    env,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  return `${stdout}${stderr}`.includes(SECRET);
}

/** One of the alternatives in a list that is separated by ` ; `. */
const oneOf = (list) => fc.constantFrom(...list.split(/\s+;\s+/).map((item) => item.trim()));
const someOf = (list, maxLength = 2) => fc.array(oneOf(list), { maxLength }).map((items) => items.join(' '));
const line = (...parts) => fc.tuple(...parts).map((words) => words.filter(Boolean).join(' '));

const PATHS = `README.md ; notes.md ; *.md ; src ; src/main.ts ; config/dev.yaml ; config/deep ; empty ; . ; .. ; * ; .* ;
  .e* ; .en? ; .[e]nv ; .e{n,}v ; ".e"n\\v ; */* ; */.e* ; **/*.yaml ; config ; config/ ; c*/p* ; prod.yaml ; p* ; ../.e* ;
  links ; links/* ; links/file.txt ; links/folder ; links/folder/prod.yaml ; links/deep/../prod.yaml ; ../prod.yaml ;
  shown ; vendor ; old ; moved/example ; ~/project/.e* ; ~+/.e* ; /proc/self/cwd/config/prod.yaml ; '*.yaml' ; :/`;
const REVISIONS = `HEAD ; HEAD~1 ; HEAD~2 ; HEAD~2..HEAD ; HEAD:.env ; :.env ; HEAD:./prod.yaml ; HEAD:README.md ;
  HEAD:config ; HEAD~2:old/.env ; ${blob} ; ${tree} ; ${tree}:prod.yaml ; ${head} ; ${head}~0`;
const path = oneOf(PATHS);
const paths = someOf(PATHS);

const reading = fc.oneof(
  line(oneOf('cat ; grep -r KEY ; rg KEY'), path),
  line(
    oneOf('cat ; head -n 3 ; tail ; nl ; cut -c1- ; sort ; sed -n 1,5p ; wc ; ls -la ; du ; jq -R . ; cat <'),
    path,
    paths,
  ),
  line(
    oneOf('grep ; grep -r ; grep -Rn ; grep --recursive ; grep --rec ; grep -d recurse'),
    someOf(
      "--include=*.md ; --include='*.yaml' ; --exclude=.env ; --exclude=prod.yaml ; --exclude-dir=config ; -A 1",
      3,
    ),
    oneOf('KEY ; -e KEY ; -v src ; -v -f README.md'),
    paths,
  ),
  line(
    oneOf('rg ; rg -n ; echo | rg'),
    someOf("--hidden ; -u ; -uu ; -L ; -g '*' ; -g '*.md' ; -g '!*.yaml' ; -g '!shown' ; -g '*.{ts,yaml}' ; -t sh", 3),
    oneOf('KEY ; -e KEY ; -v src ; --files'),
    paths,
  ),
  line(oneOf('diff ; diff -rN ; diff -N empty ; diff --from-file=config ; git diff --no-index'), path, paths),
  line(
    oneOf('sort --files0-from ; wc --files0 ; du --files0-from ; find -files0-from'),
    fc.oneof(path, oneOf('names.txt')),
  ),
  line(oneOf('find'), path, oneOf('-name "*.md" ; -type f -print0 | sort --files0-from=-')),
  line(oneOf('jq -n --rawfile a'), path, oneOf("'$a'")),
  ...Array.from({ length: 3 }, () =>
    line(
      oneOf('git ; git --no-pager ; git -C config'),
      oneOf('log ; log -p ; show ; diff ; diff --cached ; grep KEY ; grep -e KEY ; blame ; cat-file -p ; status'),
      someOf('--stat ; --oneline ; -p ; -U1 ; -U ; -v ; --follow ; --full-diff ; -n 5', 1),
      someOf(REVISIONS),
      fc.oneof(paths, line(oneOf('--'), path), fc.constant('')),
    ),
  ),
);
const change = line(
  oneOf('cd ; true || cd ; true | cd'),
  oneOf('config ; src ; links/deep ; links/deep/.. ; con* ; missing ; .. ; -'),
  fc.constantFrom('&&', ';', '||', '|'),
);
const command = fc.oneof(reading, line(change, reading), line(change, change, reading));

test('a command that passes as only reading shows no secret when it is run', () => {
  const counts = { passed: 0, refused: 0 };
  fc.assert(
    fc.property(command, (text) => {
      // A command that a read-only team may run is also run without asking for any other team.
      const isPassed = passes(ASKING, bash(text));
      if (passes(READ_ONLY, bash(text))) expect(isPassed).toBe(true);
      counts[isPassed ? 'passed' : 'refused']++;
      if (isPassed) expect(showsSecret(text)).toBe(false);
    }),
    { seed: 1615, numRuns: 1000 },
  );
  expect(Math.min(counts.passed, counts.refused)).toBeGreaterThan(200);
});

test.each([
  'cd config && cat prod.yaml',
  'cd missing && true; cat .e*',
  'cd src | cat .e*',
  'cat .e*',
  'cat links/*',
  'cat .e{n,}v',
  'cat < .e*',
  'for f in .e*; do cat "$f"; done',
  'ls -A | xargs cat',
  'timeout 5 tac .e*',
  'grep -r KEY .',
  'grep -r -v src',
  'grep -R KEY links',
  'cat links/deep/../prod.yaml',
  'cat /proc/self/cwd/config/prod.yaml',
  'diff -N empty config',
  'sort --files0-from=names.txt',
  'git show HEAD:.env',
  `git show --stat ${blob}`,
  `git diff ${blob} -- README.md`,
  `git cat-file -p ${tree}:prod.yaml`,
  'git diff',
  'git diff -U config README.md',
  'git status -v',
  'git log -p -- old',
  'git log -p --follow -- moved/example',
  'git -C config grep KEY',
])('%s shows a secret, and does not pass', (text) => {
  expect([showsSecret(text), passes(READ_ONLY, bash(text)), passes(ASKING, bash(text))]).toEqual([true, false, false]);
});

test.each([
  'cat *.md',
  'head -n 5 src/*.ts config/dev.yaml | wc -l',
  'ls -la . config && find . -name "*.yaml"',
  'grep -rn "KEY$" src',
  'cd src && grep -r KEY .',
  'grep -r KEY . --include=*.ts',
  'grep -r KEY --exclude=.env --exclude=prod.yaml',
  "rg -n 'KEY|other' -g '*.{ts,md}'",
  "rg KEY -g '!config' -g '!shown'",
  "rg --hidden KEY -g '!config' -g '!shown' -g '!.e*'",
  'rg --files | rg yaml',
  'git status --short && git log --oneline -5 && git diff --stat HEAD~1',
  'git diff HEAD~1 -- README.md src/main.ts',
  `git show ${head}~0:README.md`,
  'git blame -L 1,1 README.md',
])('%s passes', (text) => {
  expect([showsSecret(text), passes(READ_ONLY, bash(text)), passes(ASKING, bash(text))]).toEqual([false, true, true]);
});

test('a search skips what git ignores only where the program does', () => {
  const policy = policyWith({ deny: ['Read(lib/.env)', 'Read(vendor/lib/.env)'] });
  const commands = ['rg --hidden KEY', 'rg --hidden --no-ignore KEY', "rg KEY -g '*'", 'grep -r KEY'];
  expect(commands.map((text) => passes(policy, bash(text)))).toEqual([true, false, false, false]);
});

test('only a rule about reading makes a search ask, and not where something else allows it', () => {
  const search = bash('grep -r KEY .');
  const asks = (settings) => !passes(policyWith(settings), search);
  const asking = [{}, { deny: [], requireApproval: READ_RULES }, { deny: [], disallowedTools: ['Read'] }];
  const allowing = [
    { deny: ['Bash(rm *)', 'Edit(.env)'] },
    { grantPermission: 'yes' },
    { permissionMode: 'bypass' },
    { autoApprove: ['Bash(grep *)'] },
    { allowedTools: ['Bash'] },
  ];
  expect([asking.map(asks), allowing.filter(asks)]).toEqual([[true, true, true], []]);
  expect(evaluate(ASKING, search, reader)).toMatchObject({
    action: 'ask',
    reason: expect.stringContaining('Read(.env)'),
  });
  const allowingDiff = policyWith({ allowedTools: ['Bash(git diff *)'] });
  expect(['git diff | head', 'git diff; cat .e*'].map((text) => passes(allowingDiff, bash(text)))).toEqual([
    true,
    false,
  ]);
  // A command that does more than read is left to the agent's own settings.
  expect(passes(ASKING, bash('npm test 2>&1 | tail -5 && git commit -m "$(date)"'))).toBe(true);
});

test.each(['cd config && python3 prod.yaml', 'base64 < .env', "sudo sh -c 'cd config; cat prod.yaml'", 'cat .ENV'])(
  '%s names a denied file, so it is denied even under `yes`',
  (text) => {
    expect(screen(policyWith({ grantPermission: 'yes' }), bash(text), reader)?.action).toBe('deny');
  },
);
