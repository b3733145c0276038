// Iris as users get it: installed outside the checkout, from a tarball or a git URL.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, vi } from 'vitest';
import { testWith } from './support/test.ts';
import { NODE_24, ROOT } from './support/world.ts';

vi.setConfig({ testTimeout: 900_000 });

/** npm and git get the real environment, for the registry's settings. */
async function sh(cwd, program, ...args) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name));
  const env = {
    ...Object.fromEntries(inherited),
    npm_config_better_sqlite3_local_prebuilds: join(cwd, 'prebuilds'),
  };
  return (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 2 ** 26 })).stdout;
}

const SOURCES = {
  async tarball(world) {
    const [{ filename }] = JSON.parse(await sh(ROOT, 'npm', 'pack', '--json', '--pack-destination', world.root));
    return join(world.root, filename);
  },
  async 'git URL'(world) {
    const repository = world.project('repository');
    const files = (await sh(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
    for (const file of files) {
      if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(repository, file));
    }
    await world.run(
      ['sh', '-c', 'git init && git add . && git -c user.name=test -c user.email=test@example.test commit -m test'],
      { cwd: repository },
    );
    return `git+${pathToFileURL(repository)}`;
  },
};

/** Offers the checkout's SQLite addon as the prebuilt one that an install would download, so that none is compiled. */
async function offerPrebuilt(world) {
  const addon = join(ROOT, 'node_modules/better-sqlite3');
  const { version } = JSON.parse(readFileSync(join(addon, 'package.json'), 'utf8'));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  await sh(addon, 'tar', 'czf', join(world.project('prebuilds'), name), 'build/Release/better_sqlite3.node');
}

async function install(world, source, ...flags) {
  const prefix = world.project('prefix');
  // npm cannot build a git URL under -g: it passes the flag on to the install that it runs inside the clone.
  const [scope, bin] = source === 'tarball' ? ['--global', 'bin'] : ['--no-global', 'node_modules/.bin'];
  await offerPrebuilt(world);
  await sh(
    world.root,
    'npm',
    'install',
    scope,
    '--prefer-offline',
    '--no-audit',
    '--prefix',
    prefix,
    ...flags,
    await SOURCES[source](world),
  );
  return join(prefix, bin);
}

async function expectMainJob(world, node, bin, engine) {
  world.command = [node, join(bin, 'iris')];
  expect((await world.json(['doctor'])).checks[0].message).toMatch(engine);
  expect((await world.iris(['install', 'claude'])).code).toBe(0);
  const send = { call: { tool: 'mcp__iris__send_message', input: { toTeam: 'backend', message: 'a\0b' } } };
  expect((await world.claude(world.script(send))).result).toContain('"response":"echo: a\\u0000b"');
  await world.iris(['stop']);
  const [{ jobId }] = (await world.json(['jobs'])).jobs;
  expect((await world.json(['job', jobId])).response).toBe('echo: a\0b');
  await world.iris(['stop']);
}

for (const source of Object.keys(SOURCES)) {
  testWith(NODE_24, `from a ${source} it runs the main job, on this Node and then on Node 24`, async ({ world }) => {
    const bin = await install(world, source);
    await expectMainJob(world, process.execPath, bin, 'better-sqlite3');
    await expectMainJob(world, NODE_24, bin, 'v24');
    const { stdout, stderr } = await world.run([join(bin, 'iris-mcp'), 'demo']);
    expect([stdout, stderr]).toEqual([
      expect.stringContaining('same warm process'),
      expect.stringContaining('your Claude Code'),
    ]);
  });

  testWith(NODE_24, `from a ${source} with install scripts off it runs the main job on Node 24`, async ({ world }) => {
    await expectMainJob(world, NODE_24, await install(world, source, '--ignore-scripts'), /v24.*node:sqlite/);
    expect((await world.iris(['teams'])).stderr).toBe('');
  });
}
