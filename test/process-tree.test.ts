// The clean-up finds a process whose marker cannot be read. Clearing the environment stands in for macOS, which hides it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, vi } from 'vitest';
import { isAlive } from '../src/hosts/ancestry.ts';
import { LocalHost } from '../src/hosts/local.ts';
import { readFromPs, readProcessTable } from '../src/hosts/process-table.ts';
import { ProcessTree, sampleWhileActive } from '../src/hosts/process-tree.ts';
import { SSHD, SshHost } from './support/ssh-host.ts';
import { QUICK, test, testWith } from './support/test.ts';
import { FAKE } from './support/world.ts';

/** Starts a `sleep` in a session of its own with no marker. It keeps HOME, so that `world.processes` sees it. */
const stray = (prelude = '') => `setsid env -i HOME="$HOME" sh -c '${prelude}exec sleep 90' >/dev/null 2>&1`;

const strays = (machine) => machine.processes().filter(({ command }) => command === 'sleep 90 ');

function startShell(world, script) {
  const command = { program: 'sh', args: ['-c', script], cwd: world.web, env: { HOME: world.home } };
  const child = new LocalHost(world.home).start(command);
  onTestFinished(() => child.stop());
  return child;
}

testWith('setsid', 'an unmarked process ends with its agent, whether that stops or is killed', async ({ world }) => {
  const stubborn = startShell(world, `${stray('trap "" TERM; ')} & wait`);
  await expect.poll(() => strays(world)).toHaveLength(1);
  await stubborn.stop();
  expect(strays(world)).toEqual([]);

  const update = vi.spyOn(ProcessTree.prototype, 'update');
  onTestFinished(() => update.mockRestore());
  const crashing = startShell(world, `${stray()} & while echo working; do sleep 0.1; done`);
  crashing.stdout.resume();
  await expect.poll(() => strays(world)).toHaveLength(1);
  const [{ pid }] = strays(world);
  await expect.poll(() => update.mock.settledResults.at(-1)?.value).toContain(pid);
  process.kill(await crashing.started, 'SIGKILL');
  await crashing.exited;
  expect(isAlive(pid)).toBe(false);
});

testWith(SSHD, 'an unmarked process ends on another machine, and when the hub is killed', async ({ world }) => {
  const far = await SshHost.start(world);
  const agent = { ...FAKE, command: ['sh', '-c', `${stray()} & exec "$@"`, 'sh', ...FAKE.command] };
  world.configure({ agents: { fake: agent }, teams: { far: far.team({ agent: 'fake' }) } });
  const web = await world.connect();
  for (const toTeam of ['fake', 'far']) await web.ask('hello', { toTeam });
  await expect.poll(() => [strays(far).length, strays(world).length]).toEqual([1, 2]);
  await web.call('team_sleep', { team: 'far' });
  await expect.poll(() => [strays(far).length, strays(world).length]).toEqual([0, 1]);
  await web.client.close();
  process.kill((await world.status()).hub.pid, 'SIGKILL');
  await expect.poll(() => strays(world)).toEqual([]);
});

test('the tree keeps an orphan, follows its group, and drops a reused pid', QUICK, async () => {
  const entry = (pid, parent, group, startTime = 'first') => ({ pid, parent, group, startTime });
  const outsider = entry(50, 1, 50);
  let table = [entry(10, 5, 10), entry(11, 10, 11), entry(12, 11, 12), entry(13, 1, 11), entry(5, 1, 5), outsider];
  const tree = new ProcessTree(async () => table);
  expect((await tree.update(() => 10)).sort()).toEqual([10, 11, 12, 13]);

  table = undefined;
  expect(await tree.survivors()).toEqual([]);
  table = [entry(11, 1, 11, 'second'), entry(14, 11, 11), entry(12, 1, 12), entry(15, 12, 15), outsider];
  expect(await tree.survivors()).toEqual([12, 15]);
});

test('a silent command is sampled ever more rarely, and at once when it writes again', QUICK, () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  let bytes = 0;
  const sample = vi.fn();
  const stop = sampleWhileActive(() => bytes, sample);
  vi.advanceTimersByTime(3_600_000);
  expect(sample.mock.calls.length).toBeLessThan(25);
  sample.mockClear();
  bytes++;
  vi.advanceTimersByTime(1000);
  stop();
  vi.advanceTimersByTime(60_000);
  expect(sample).toHaveBeenCalledTimes(1);
});

testWith('/bin/ps', 'the table that macOS reads from ps has each parent, group and start time', async () => {
  const child = spawn('sleep', ['90'], { detached: true });
  onTestFinished(() => child.kill());
  await once(child, 'spawn');
  const { pid } = child;
  const startTime = expect.stringMatching(/^\w{3} \w{3} +\d+ [\d:]{8} \d{4}$/);
  expect(await readFromPs()).toContainEqual({ pid, parent: process.pid, group: pid, startTime });
});

test('many agents share one read of the process table, and a later caller gets a new one', async () => {
  const tables = await Promise.all(Array.from({ length: 200 }, readProcessTable));
  expect(new Set(tables).size).toBe(1);
  expect(tables[0]).toContainEqual(expect.objectContaining({ pid: process.pid }));
  expect(await readProcessTable()).not.toBe(tables[0]);
});
