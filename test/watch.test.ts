// `iris watch`, and its panes in tmux and zellij.
import { spawn } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from '@bgotink/kdl/v1-compat';
import { expect, onTestFinished } from 'vitest';
import { inTerminal } from './support/terminal.ts';
import { test, testWith } from './support/test.ts';
import { bash, gate } from './support/world.ts';

function watch(world, ...args) {
  const child = spawn(world.command[0], [...world.command.slice(1), 'watch', ...args], {
    env: world.env,
    cwd: world.web,
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  onTestFinished(() => child.kill());
  return { shows: (text) => expect.poll(() => output).toContain(text), output: () => output, end: () => child.kill() };
}

const teamsCalled = (world, count) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`t${n}`, { path: world.project(`t${n}`) }]));

test('watch follows jobs live, keeps escapes as text, and goes on with the next hub but starts none', async ({
  world,
}) => {
  const web = await world.connect();
  await web.ask('earlier', { toTeam: 'fake' });
  const all = watch(world);
  const one = watch(world, 'BACKEND', '--json');
  await Promise.all([all.shows('fake │ echo: earlier'), one.shows('Watching backend')]);
  const held = gate({ text: 'half \u001b[2Jof it' });
  await web.post(world.script({ text: 'first', ...bash('touch x') }, held.step));
  await all.shows('backend ? backend waits on Bash: touch x');
  await world.iris(['deny', (await world.request()).requestId]);
  await all.shows('backend │ half \\u001b[2Jof it');
  expect(all.output()).not.toContain('│ \n');
  await web.fake([{ exit: 3 }]);
  await all.shows('of it\n\n');
  await all.shows('fake ✗ agent_crashed');
  held.open();
  await Promise.all([all.shows('backend ✓ completed'), one.shows('"type":"ended"')]);
  expect(one.output()).not.toContain('fake');

  await world.iris(['stop']);
  await all.shows('The hub has gone');
  expect((await world.status()).hub).toBeNull();
  await web.ask('later', { toTeam: 'fake' });
  await all.shows('echo: later');
  expect(all.output().match(/echo: earlier/g)).toHaveLength(1);
  expect((await world.iris(['watch', 'backnd'])).stderr).toContain('backend');
  for (const each of [all, one]) each.end();
});

testWith(
  'tmux',
  'tmux lays the agent beside a watch pane for each team, by size and workspace, and down closes only that',
  async ({ world }) => {
    const workspaces = { shop: { teams: ['fake', 'backend'] }, many: { teams: ['t0', 't1', 't2', 't3'] } };
    world.configure({ teams: teamsCalled(world, 4), workspaces });
    const cwd = world.project("it's #{a} place;");
    // A server of this test's own, which `iris tmux` finds as it would the user's.
    const env = { TMUX_TMPDIR: world.project('s'), LANG: 'C.UTF-8', SHELL: '/bin/sh' };
    const tmux = async (...args) => (await world.run(['tmux', ...args], { env })).stdout.trim();
    const panes = async (name, format) => (await tmux('list-panes', '-s', '-t', `=${name}`, '-F', format)).split('\n');
    onTestFinished(() => tmux('kill-server'));
    await tmux('new-session', '-d', '-s', 'iris-many', 'cat');

    const terminal = await inTerminal(world, ['tmux', 'shop'], { cwd, env, before: 'unset TMUX;' });
    await terminal.shows('Watching fake');
    await terminal.shows('Claude Code');
    expect(await panes('iris-shop', '#{@title} #{pane_at_left} #{pane_width} #{pane_active}')).toEqual([
      'claude 1 83 1',
      'fake 0 56 0',
      'backend 0 56 0',
    ]);
    expect((await panes('iris-shop', '#{pane_current_path}'))[0]).toBe(cwd);
    const web = await world.connect();
    const job = await web.fake([{ say: 'so far so good' }, { wait: 600_000 }], { timeout: -1 });
    await terminal.shows('│ so far so good');
    expect(await world.json(['tmux', '@shop'], { env })).toEqual({ session: 'iris-shop', created: false });

    const { session } = await world.json(['tmux', 'many'], { env: { ...env, COLUMNS: '100', LINES: '20' } });
    expect(await panes(session, '#{window_index} #{@title}')).toEqual(['0 claude', '0 t0', '0 t1', '1 t2', '1 t3']);
    expect(await world.json(['down', 'many'], { env })).toEqual({ closed: [session] });
    expect(await world.json(['down'], { env })).toEqual({ closed: ['iris-shop'] });
    await terminal.shows('exit 0');
    expect([await tmux('list-sessions', '-F', '#{session_name}'), (await web.result(job, -1)).status]).toEqual([
      'iris-many',
      'running',
    ]);
    await Promise.all([tmux('kill-server'), terminal.close()]);
  },
);

test("zellij's layout parses, and has each team once at any size", async ({ world }) => {
  world.configure({ teams: teamsCalled(world, 20) });
  const cwd = world.project('a "quoted" \\ place');
  const all = (node) => [node, ...(node.children?.nodes ?? []).flatMap(all)];
  for (const [COLUMNS, LINES, tabs] of [
    ['80', '24', 5],
    ['240', '60', 2],
  ]) {
    const { layout } = await world.json(['zellij'], { cwd, env: { COLUMNS, LINES } });
    const nodes = all(parse(readFileSync(layout, 'utf8')).nodes[0]);
    const named = (name) => nodes.filter((node) => node.getName() === name);
    const commands = named('args').map((node) => node.getArguments().slice(-2).join(' '));
    expect([named('cwd')[0].getArgument(0), named('tab').length]).toEqual([cwd, tabs]);
    expect(commands).toEqual([
      'run claude',
      ...['web', 'backend', 'fake', ...Object.keys(teamsCalled(world, 20))].map((team) => `watch ${team}`),
    ]);
  }

  const { session } = await world.json(['zellij']);
  const script = `#!/bin/sh\n[ $1 = list-sessions ] && printf 'mine\\niris-other\\n${session}\\n' || echo "$@" >> "$HOME/calls"`;
  chmodSync(world.write(join(world.bin, 'zellij'), script), 0o755);
  await world.iris(['down'], { env: { TMUX_TMPDIR: world.project('s') } });
  expect(readFileSync(join(world.home, 'calls'), 'utf8')).toBe(`delete-session --force ${session}\n`);
});
