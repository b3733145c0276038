// What Iris costs beside Node itself: the time to start, and memory at rest.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { World } from '../test/support/world.ts';
import { clocked, interleave, megabytesOf, type Part, row } from './measure.ts';

const ROUNDS = 40;
/** V8 gives memory back only after some seconds of quiet. */
const REST_MS = 30_000;

const HANDSHAKE = [
  {
    id: 1,
    method: 'initialize',
    params: { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: { name: 'bench', version: '1' } },
  },
  { method: 'notifications/initialized' },
  { id: 2, method: 'tools/list' },
].map((message) => `${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);

/** From the launch of `node` with these arguments until it has printed `last`, or else exited. */
async function launch({ env, web }: World, args: string[], last?: string): Promise<number> {
  let exited: Promise<unknown> = Promise.resolve();
  const elapsed = await clocked(async () => {
    const child = spawn(process.execPath, args, { env, cwd: web });
    exited = once(child, 'exit');
    if (!last) return exited;
    let [output, isGreeted] = ['', false];
    child.stdin.write(HANDSHAKE[0]);
    for await (const chunk of child.stdout) {
      if (!isGreeted) child.stdin.write(HANDSHAKE.slice(1).join(''));
      [output, isGreeted] = [output + chunk, true];
      if (output.includes(last) && output.endsWith('\n')) return child.stdin.end();
    }
    throw new Error(`It never printed ${last}`);
  });
  await exited;
  return elapsed;
}

export const start: Part = async (world) => {
  const [base, iris] = [() => launch(world, ['-e', '0']), world.command.slice(1)];
  return [
    row(
      '`iris mcp` to its tool list',
      await interleave(ROUNDS, { base, iris: () => launch(world, [...iris, 'mcp'], 'team_remove') }),
      2,
    ),
    row('`iris --version`', await interleave(ROUNDS, { base, iris: () => launch(world, [...iris, '--version']) }), 2),
  ];
};

export const memory: Part = async (world, caller) => {
  const idle = spawn(process.execPath, ['-e', 'process.stdin.resume()'], { env: world.env });
  await caller.client.listTools();
  await caller.ask('ping');
  const { hub } = await world.status();
  await sleep(REST_MS);
  const of = (pid: number): Parameters<typeof row>[1] => ({ base: [megabytesOf(idle.pid)], iris: [megabytesOf(pid)] });
  const rows = [
    row('Memory of an idle hub', of(hub.pid), 2.5, { unit: 'MB' }),
    row('Memory of the pipe', of(caller.transport.pid), 1.2, { unit: 'MB' }),
  ];
  idle.kill();
  return rows;
};
