// Iris's start-up time and idle memory, against those of Node itself.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { World } from '../test/support/world.ts';
import { compare, interleave, type Part, residentMegabytes, time } from './measure.ts';

const ROUNDS = 40;
/** V8 releases memory only after a process has been idle for some seconds. */
const IDLE_MS = 30_000;

const jsonRpcLine = (message: object): string => `${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`;

const INITIALIZE = jsonRpcLine({
  id: 1,
  method: 'initialize',
  params: { protocolVersion: '2025-11-25', capabilities: {}, clientInfo: { name: 'bench', version: '1' } },
});
const LIST_TOOLS = jsonRpcLine({ method: 'notifications/initialized' }) + jsonRpcLine({ id: 2, method: 'tools/list' });

/** Makes the MCP handshake, reads the list of tools, and closes the server's stdin. */
async function listTools({ stdin, stdout }: ChildProcessWithoutNullStreams): Promise<void> {
  let output = '';
  stdin.write(INITIALIZE);
  for await (const chunk of stdout) {
    if (output === '') stdin.write(LIST_TOOLS);
    output += chunk;
    if (output.includes('team_remove') && output.endsWith('\n')) {
      stdin.end();
      return;
    }
  }
  throw new Error('`iris mcp` exited before it listed its tools');
}

/** Times a Node process from its launch until `use` is done with it, or without `use` until it exits. */
async function timeLaunch(
  world: World,
  args: string[],
  use?: (child: ChildProcessWithoutNullStreams) => Promise<void>,
): Promise<number> {
  let exited: Promise<unknown> = Promise.resolve();
  const elapsed = await time(() => {
    const child = spawn(process.execPath, args, { env: world.env, cwd: world.web });
    exited = once(child, 'exit');
    return use ? use(child) : exited;
  });
  await exited;
  return elapsed;
}

export const start: Part = async (world) => {
  const iris = world.command.slice(1);
  const baseline = (): Promise<number> => timeLaunch(world, ['-e', '0']);
  const mcp = await interleave(ROUNDS, { baseline, iris: () => timeLaunch(world, [...iris, 'mcp'], listTools) });
  const version = await interleave(ROUNDS, { baseline, iris: () => timeLaunch(world, [...iris, '--version']) });
  return [compare('`iris mcp` to its tool list', mcp, 2), compare('`iris --version`', version, 2)];
};

export const memory: Part = async (world, caller) => {
  const idleNode = spawn(process.execPath, ['-e', 'process.stdin.resume()'], { env: world.env });
  await caller.client.listTools();
  await caller.ask('ping');
  const { hub } = await world.status();
  await sleep(IDLE_MS);
  const baseline = [residentMegabytes(idleNode.pid)];
  idleNode.kill();
  return [
    compare('Memory of an idle hub', { baseline, iris: [residentMegabytes(hub.pid)] }, 2.5, { unit: 'MB' }),
    compare('Memory of `iris mcp`', { baseline, iris: [residentMegabytes(caller.transport.pid)] }, 1.2, { unit: 'MB' }),
  ];
};
