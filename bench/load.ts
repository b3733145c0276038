// The hub under load, with a fake agent that answers at once, beside a bare MCP server.
import { fileURLToPath } from 'node:url';
import type { World } from '../test/support/world.ts';
import { type Caller, clocked, interleave, megabytesOf, type Part, percentile, row } from './measure.ts';

const ECHO = [process.execPath, fileURLToPath(new URL('echo-server.js', import.meta.url))];
const [CALLERS, TEAMS] = [50, 4];

/** Each caller is in a directory of its own, so that it has a session with each of the teams. */
async function crowd(world: World, command?: string[]): Promise<Caller[]> {
  const teams = Array.from({ length: TEAMS }, (_, n) => [`t${n}`, { path: world.backend, agent: 'fake' }]);
  const settings = { maxProcesses: CALLERS * TEAMS, rateLimit: 0, spawnTimeout: '2m', sessionInitTimeout: '2m' };
  world.configure({ settings, teams: Object.fromEntries(teams) });
  const callers: Caller[] = [];
  while (callers.length < CALLERS)
    callers.push(await world.connect({ command, cwd: world.project(`c${callers.length}`) }));
  return callers;
}

/** Gives the calls a second. */
async function storm(callers: Caller[], calls: number): Promise<number> {
  const work = async (caller: Caller): Promise<void> => {
    for (let call = 0; call < calls / callers.length; call++) {
      const reply = await caller.ask(`ping ${call}`, { toTeam: `t${call % TEAMS}` });
      if (reply.response !== `echo: ping ${call}`) throw new Error(`Wrong answer: ${JSON.stringify(reply)}`);
    }
  };
  return (1000 * calls) / (await clocked(() => Promise.all(callers.map(work))));
}

export const acknowledge: Part = async (world, caller) => {
  world.configure({ settings: { rateLimit: 0 } });
  const echo = await world.connect({ command: ECHO });
  const sides = {
    base: () => clocked(() => echo.ask('ping'), 5),
    async iris() {
      let job = { jobId: '' };
      const elapsed = await clocked(async () => Object.assign(job, await caller.post('ping', { toTeam: 'fake' })), 5);
      job = await caller.result(job);
      if (Reflect.get(job, 'response') !== 'echo: ping') throw new Error(`Wrong answer: ${JSON.stringify(job)}`);
      return elapsed;
    },
  };
  await interleave(300, sides);
  const { base, iris } = await interleave(2000, sides);
  return [
    row('`timeout: -1`: p99, against a bare median', { base, iris: [percentile(iris, 0.99)] }, 10),
    row('The same: median', { base, iris }),
  ];
};

export const throughput: Part = async (world) => {
  const [bare, callers] = [await crowd(world, ECHO), await crowd(world)];
  const sides = { base: () => storm(bare, 10_000), iris: () => storm(callers, 5000) };
  await interleave(1, sides);
  const samples = await interleave(5, sides);
  if ((await world.status()).processes.length !== CALLERS * TEAMS) throw new Error('Not every session has its process');
  return [row('200 sessions, 50 callers', samples, 0.2, { unit: 'calls/s', atLeast: true })];
};

export const growth: Part = async (world) => {
  const callers = await crowd(world);
  const { pid } = (await world.status()).hub;
  await storm(callers, 5000);
  const base = [megabytesOf(pid)];
  await storm(callers, 45_000);
  return [row('Memory after 50,000 jobs, against 5,000', { base, iris: [megabytesOf(pid)] }, 1.2, { unit: 'MB' })];
};
