// @module-tag quick
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { join as joinWords } from 'shlex';
import { expect, onTestFinished, test } from 'vitest';
import { readerAt } from '../src/base/disk.ts';
import { localReader } from '../src/base/local-disk.ts';
import { grantScopeOf, scopeCovers } from '../src/policy/grants.ts';
import { isReadOnlyCall } from '../src/policy/read-only.ts';
import { findAllowingRule, findRestrictingRule } from '../src/policy/rules.ts';
import { commandCall } from '../src/vendors/codex/calls.ts';

const P = readerAt(localReader, '/p');

const call = (tool, input = {}) => ({ tool, input, summary: '' });
const bash = (command) => call('Bash', { command });
const edit = (file_path) => call('Write', { file_path });

/** Ways to run a second command beside a first. */
const JOINS = [
  ...[';', '&&', '||', '|', '&', '\n', '|&'].map((joint) => (a, b) => `${a} ${joint} ${b}`),
  (a, b) => `${a} $(${b})`,
  (a, b) => `${a} "$(${b})"`,
  (a, b) => `${a} <(${b})`,
  (a, b) => `${a} \${x:-$(${b})}`,
  (a, b) => `${a}; (${b})`,
  (a, b) => `${a}; if true; then ${b}; fi`,
  (a, b) => `X=$(${b}) ${a}`,
  (a, b) => `${a} # c\n${b}`,
];

test('however a second command is joined on, no rule for the first allows it, and a rule against it holds', () => {
  const hidden = fc
    .array(fc.constantFrom(...JOINS), { minLength: 1, maxLength: 4 })
    .map((joins) => joins.reduce((inner, join) => join('ls -l', inner), 'rm -rf x'));
  fc.assert(
    fc.property(hidden, (command) => {
      expect([findAllowingRule(['Bash(ls*)'], bash(command), P), isReadOnlyCall(bash(command), P)]).toEqual([
        undefined,
        false,
      ]);
      expect(findRestrictingRule(['Bash(rm *)'], bash(command), P)).toBe('Bash(rm *)');
    }),
    { seed: 1615, numRuns: 500 },
  );
});

test.each([
  ['npm test', true],
  ['npm  "test" -- --watch=false 2>&1', true],
  ['npm test && git status', true],
  ['git status --short >/dev/null', true],
  ['git statusx', false],
  ['npm test > /etc/passwd', false],
  ['npm test `rm x`', false],
  ['NODE_OPTIONS=-r./evil npm test', false],
  ['npm test "unclosed', false],
  ['', false],
])('allowing npm test* and git status:* allows %j: %s', (command, allowed) => {
  expect(findAllowingRule(['Bash(npm test*)', 'Bash(git status:*)'], bash(command), P) !== undefined).toBe(allowed);
});

test.each([
  ['/bin/rm x', true],
  ['r"m" x', true],
  ['\\rm x', true],
  ['sudo -u me rm x', true],
  ['find . -exec rm {} +', true],
  ["bash -c 'ls; rm x'", true],
  ['echo rm x | sh', true],
  ['ls `rm x`', true],
  ['cat <<E\n$(rm x)\nE', true],
  ['$program x', true],
  ["/usr/bin/fish -c 'true; and rm x'", true],
  ["fish --command='rm x'", true],
  ["su -c 'rm x' me", true],
  ["sudo runuser me -c'rm x'", true],
  ["flock lock -c 'rm x'", true],
  ["watch 'ls; rm x'", true],
  ["env -S 'rm x'", true],
  ['busybox rm x', true],
  ['RM x', true],
  ["fish -c 'ls x'", false],
  ["find script cmd -name '*.sh'", false],
  ['echo rm x', false],
  ['rmdir x', false],
  ['[ -e x ] && git commit -m "rm x"', false],
])('denying rm * denies %j: %s', (command, denied) => {
  expect(findRestrictingRule(['Bash(rm *)'], bash(command), P) !== undefined).toBe(denied);
});

test.each([
  ['git -C sub --no-pager log --oneline -5 | head', true],
  ["cd src && sed -n '1,20p' *.ts 2>/dev/null", true],
  ['git diff --output=x', false],
  ['git -c core.pager=evil log', false],
  ['git grep -Oevil x', false],
  ['git branch -D main', false],
  ['sort -uo x x', false],
  ['uniq a b', false],
  ["sed -n '1w x' a", false],
  ['jq .env.port env.json', true],
  ["jq -n '$ENV.DB_PASSWORD'", false],
  ['jq -n env.DB_PASSWORD', false],
  ['rg --pre evil x', false],
  ['./ls', false],
  ['ls >&x', false],
])('%j only reads: %s', (command, reads) => {
  expect(isReadOnlyCall(bash(command), P)).toBe(reads);
});

test('a rule about files follows `..` and symlinks', () => {
  const project = mkdtempSync(join(tmpdir(), 'iris-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  symlinkSync('/etc', join(project, 'src'));
  symlinkSync('/nowhere/new', join(project, 'docs.md'));
  const allowed = (file) =>
    findAllowingRule(['Edit(src/**)', 'Edit(docs)', 'Edit(*.md)'], edit(file), readerAt(localReader, project)) !==
    undefined;
  expect(['docs/a/b.md', 'docs/../x', '../docs/x', 'src/passwd', 'docs.md'].map(allowed)).toEqual([
    true,
    false,
    false,
    false,
    false,
  ]);
  expect(findRestrictingRule(['Edit(//etc/**)'], edit('src/passwd'), readerAt(localReader, project))).toBeDefined();
});

test('a rule names a tool, a family of tools or a server', () => {
  const names = (rule, tool, input) => findAllowingRule([rule], call(tool, input), P) !== undefined;
  expect([
    names('Edit', 'NotebookEdit'),
    names('mcp__db', 'mcp__db__query'),
    names('list_teams', 'mcp__iris__list_teams'),
  ]).toEqual([true, true, true]);
  expect([
    names('Write', 'Edit'),
    names('mcp__db', 'mcp__dbx__query'),
    names('list_teams', 'mcp__other__list_teams'),
  ]).toEqual([false, false, false]);
  const fetches = (url) => names('WebFetch(domain:docs.test)', 'WebFetch', { url });
  expect(['https://docs.test/a', 'https://docs.test.evil.test', 'https://docs.test@evil.test'].map(fetches)).toEqual([
    true,
    false,
    false,
  ]);
  expect(isReadOnlyCall(call('mcp__iris__x__write'), P)).toBe(false);
});

test.each([
  [bash('npm test'), bash('npm test -- a'), true],
  [bash('npm test'), bash('npm publish'), false],
  [bash('node -v'), bash('node -e evil'), false],
  [bash('rm *.tmp'), bash('rm *.tmp'), true],
  [bash('rm *.tmp'), bash('rm -r src a.tmp'), false],
  [edit('a.ts'), call('Edit', { file_path: 'b/c.ts' }), true],
  [edit('a.ts'), edit('../a.ts'), false],
  [edit('a.ts'), edit('.git/hooks/pre-commit'), false],
])('a grant for %j covers %j: %s', (approved, later, covered) => {
  expect(scopeCovers(grantScopeOf(approved, P), later, P)).toBe(covered);
});

test.each([
  ['git push', true],
  ['cd app; if ($?) { Git.exe push origin }', true],
  ["& 'C:\\Program Files\\Git\\cmd\\git.exe' push", true],
  ['$out=g`it "push"', true],
  ['cmd /c "g^it push"', true],
  ['& $git push', true],
  ['Start-Process git -ArgumentList push', true],
  ['pwsh -enc ZwBpAHQA', true],
  ['git status && Get-ChildItem $env:TEMP', false],
])('on Windows, denying git push* denies the script %j: %s', (script, denied) => {
  const shells = [
    ['C:\\Windows\\System32\\WindowsPowerShell\\v1.0\\powershell.exe', '-NoProfile', '-Command'],
    ['pwsh', '-c'],
    ['cmd.exe', '/c'],
  ];
  const calls = [
    call('PowerShell', { command: script }),
    ...shells.map((shell) => commandCall({ command: joinWords([...shell, script]) }, '/p')),
  ];
  const results = calls.map((shellCall) => findRestrictingRule(['Bash(git push*)'], shellCall, P) !== undefined);
  expect(results).toEqual(calls.map(() => denied));
});

test('a rule against a file holds in PowerShell, where no rule for Bash allows anything, and no grant is general', () => {
  const script = call('PowerShell', { command: 'Get-Content config\\Prod.yaml' });
  expect(findRestrictingRule(['Read(config/prod.yaml)'], script, P)).toBeDefined();
  expect(findAllowingRule(['Bash(Get-Content *)'], script, P)).toBeUndefined();
  expect(scopeCovers(grantScopeOf(bash('pwsh -c ls'), P), bash('pwsh -c rm'), P)).toBe(false);
});

test('a rule restricts a file in any letter case, and allows it only as written', () => {
  const files = ['.ENV', 'a/.Env', '/P/Secrets/key', 'SECRETS', 'cafe\u0301.md'];
  const rules = ['Edit(.env)', 'Edit(secrets/**)', 'Edit(caf\u00e9.md)'];
  expect(files.filter((file) => !findRestrictingRule(rules, edit(file), P))).toEqual([]);
  expect(files.filter((file) => findAllowingRule([...rules, 'Edit(.)', 'Edit(//)'], edit(file), P))).toEqual([]);
});

test('a rule holds for the real path of what it names', () => {
  // As on macOS, where /etc is a link to /private/etc.
  const realPath = (path) => path.replace(/^\/(etc|tmp|home)(?=\/|$)/, '/private/$1');
  const mac = { ...P, home: '/home/me', realPath };
  const rules = ['Edit(//etc/**)', 'Edit(//tmp/out/*.txt)', 'Edit(~/.ssh)'];
  const files = ['/private/etc/hosts', '/etc/hosts', '/private/tmp/out/a.txt', '/private/home/me/.ssh/config'];
  expect(files.filter((file) => !findRestrictingRule(rules, edit(file), mac))).toEqual([]);
  expect(files.filter((file) => !findAllowingRule(rules, edit(file), mac))).toEqual([]);

  const project = realpathSync(mkdtempSync(join(tmpdir(), 'iris-')));
  onTestFinished(() => rmSync(project, { recursive: true }));
  mkdirSync(join(project, 'settings'));
  symlinkSync('settings/local', join(project, '.env'));
  const isDenied = (file) => !!findRestrictingRule(['Edit(.env)'], edit(file), readerAt(localReader, project));
  expect(['settings/local', 'settings/other'].map(isDenied)).toEqual([true, false]);
});
