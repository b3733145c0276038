// The hub under load, with a fake agent that answers at once, against a bare MCP server.
import type { World } from '../test/support/world.ts';
import {
  type Caller,
  compare,
  ECHO_SERVER,
  interleave,
  type Part,
  percentile,
  residentMegabytes,
  time,
} from './measure.ts';

const CALLERS = 50;
const TEAMS = 4;

/** Connects many callers to Iris, or to `command`. Each has its own directory, and so its own session with each team. */
async function connectCallers(world: World, command?: string[]): Promise<Caller[]> {
  const teams = Array.from({ length: TEAMS }, (_, index) => [`t${index}`, { path: world.backend, agent: 'fake' }]);
  const settings = { maxProcesses: CALLERS * TEAMS, rateLimit: 0, spawnTimeout: '2m', sessionInitTimeout: '2m' };
  world.configure({ settings, teams: Object.fromEntries(teams) });
  const callers: Caller[] = [];
  while (callers.length < CALLERS) {
    callers.push(await world.connect({ command, cwd: world.project(`c${callers.length}`) }));
  }
  return callers;
}

/** Has all callers send at once, `total` calls between them, and returns the calls per second. */
async function sendCalls(callers: Caller[], total: number): Promise<number> {
  const sendShare = async (caller: Caller): Promise<void> => {
    for (let call = 0; call < total / callers.length; call++) {
      const reply = await caller.ask(`ping ${call}`, { toTeam: `t${call % TEAMS}` });
      if (reply.response !== `echo: ping ${call}`) throw new Error(`Wrong answer: ${JSON.stringify(reply)}`);
    }
  };
  const elapsed = await time(() => Promise.all(callers.map(sendShare)));
  return (1000 * total) / elapsed;
}

/** How long it takes to store a background job and return its id. */
export const acknowledge: Part = async (world, caller) => {
  world.configure({ settings: { rateLimit: 0 } });
  const echoServer = await world.connect({ command: ECHO_SERVER });
  const samplers = {
    baseline: () => time(() => echoServer.ask('ping'), 5),
    async iris() {
      let job = { jobId: '' };
      const elapsed = await time(async () => {
        job = await caller.post('ping', { toTeam: 'fake' });
      }, 5);
      const result = await caller.result(job);
      if (result.response !== 'echo: ping') throw new Error(`Wrong answer: ${JSON.stringify(result)}`);
      return elapsed;
    },
  };
  await interleave(300, samplers);
  const { baseline, iris } = await interleave(2000, samplers);
  return [
    compare('`timeout: -1`: p99, against a bare median', { baseline, iris: [percentile(iris, 0.99)] }, 10),
    compare('`timeout: -1`: median', { baseline, iris }),
  ];
};

export const throughput: Part = async (world) => {
  const echoCallers = await connectCallers(world, ECHO_SERVER);
  const irisCallers = await connectCallers(world);
  const samplers = { baseline: () => sendCalls(echoCallers, 10_000), iris: () => sendCalls(irisCallers, 5000) };
  await interleave(1, samplers);
  const samples = await interleave(5, samplers);
  const { processes } = await world.status();
  if (processes.length !== CALLERS * TEAMS) throw new Error('Not every session has its process');
  return [compare('200 sessions, 50 callers', samples, 0.2, { unit: 'calls/s', higherIsBetter: true })];
};

/** Whether the hub's memory grows with the number of jobs that it has run. */
export const growth: Part = async (world) => {
  const callers = await connectCallers(world);
  const { hub } = await world.status();
  await sendCalls(callers, 5000);
  const baseline = [residentMegabytes(hub.pid)];
  await sendCalls(callers, 45_000);
  const iris = [residentMegabytes(hub.pid)];
  return [compare('Memory after 50,000 jobs, against 5,000', { baseline, iris }, 1.2, { unit: 'MB' })];
};
