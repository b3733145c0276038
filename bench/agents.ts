// Iris beside the same agent driven directly.
import { setTimeout as sleep } from 'node:timers/promises';
import { Far } from '../test/support/far.ts';
import type { World } from '../test/support/world.ts';
import { AGENTS, type AgentName, type Direct, startDirect } from './direct.ts';
import { busyMsOf, type Caller, interleave, median, type Part, rounded, row, type Samples, timed } from './measure.ts';

const WARM = { conversations: 5, warmUp: 10, turns: 40 };
const [FIRST_ROUNDS, ONE_SHOTS] = [20, 5];

/** From a client's start to its user's first message. */
const TYPING_MS = 1500;

const BROADCAST = { teams: 8, modelMs: 1000, rounds: 15 };

const throughIris = (caller: Caller): Promise<number> => timed(async () => (await caller.ask('ping')).response);

async function afresh(world: World, caller: Caller): Promise<void> {
  await caller.call('team_sleep', { team: 'backend' });
  await caller.call('session_reboot', { toTeam: 'backend' });
  world.model.requests.length = 0;
}

async function modelCalls(world: World, caller: Caller): Promise<string> {
  await caller.call('team_wake', { team: 'backend' });
  await sleep(500);
  const forWaking = world.model.requests.length;
  await throughIris(caller);
  await sleep(500);
  const forAnswer = world.model.requests.length - forWaking;
  if (forWaking !== 0 || forAnswer !== 1) process.exitCode = 1;
  return `${forWaking}, ${forAnswer}`;
}

export const warm =
  (agent: AgentName): Part =>
  async (world, caller) => {
    await world.install(agent);
    world.configure({ backend: { agent, env: world.env } });
    const samples: Samples = { base: [], iris: [] };
    for (let conversation = 0; conversation < WARM.conversations; conversation++) {
      const direct = startDirect(agent, world.backend, world.env);
      const sides = { base: () => timed(() => direct.ask('ping')), iris: () => throughIris(caller) };
      await interleave(WARM.warmUp, sides);
      await interleave(WARM.turns, sides, samples);
      await direct.close();
      await afresh(world, caller);
    }
    const calls = await modelCalls(world, caller);
    const shots: number[] = [];
    const shoot = async (): Promise<string> =>
      (await world.run([agent, ...AGENTS[agent].oneShot, 'ping'], { cwd: world.backend })).stdout;
    while (shots.length < ONE_SHOTS) shots.push(await timed(shoot));
    return [
      {
        ...row(`Warm round trip, ${agent}`, samples, agent === 'claude' ? 1.35 : 1.3),
        'one-shot ms': rounded(median(shots), 0),
        'calls to wake, answer': calls,
      },
    ];
  };

/** What Iris's own processes spend on a warm turn of Claude Code, with what they do after the answer. */
export const shares: Part = async (world, caller) => {
  await throughIris(caller);
  const pids: Record<string, number> = {
    'The hub': (await world.status()).hub.pid,
    '`iris mcp`': caller.transport.pid,
  };
  const parts = Object.entries(pids).map(([name, pid]) => ({ name, pid, totals: [] as number[] }));
  for (let turn = 0; turn < WARM.conversations * WARM.turns; turn++) {
    await throughIris(caller);
    for (const { pid, totals } of parts) totals.push(busyMsOf(pid));
  }
  return parts.map(({ name, totals }) => {
    const turns = totals.slice(1).map((total, index) => total - (totals[index] as number));
    return { name, 'CPU ms a turn': rounded(median(turns), 2) };
  });
};

export const first: Part = async (world, caller) => {
  const sides = {
    async base() {
      let direct: Direct | undefined;
      return timed(() => {
        direct = startDirect('claude', world.backend, world.env);
        return direct.ask('ping');
      }).finally(() => direct?.close());
    },
    iris: () => throughIris(caller).finally(() => afresh(world, caller)),
  };
  await interleave(1, sides);
  const cold = row('First answer, hub up', await interleave(FIRST_ROUNDS, sides), 1.25);
  world.configure({ backend: { prewarm: true } });
  const prewarmed = async (): Promise<number> => {
    const arrived = await world.connect();
    await sleep(TYPING_MS);
    return throughIris(arrived).finally(() => arrived.client.close().then(() => afresh(world, caller)));
  };
  return [cold, row('First answer, with prewarm', await interleave(FIRST_ROUNDS, { ...sides, iris: prewarmed }), 0.5)];
};

export const broadcast: Part = async (world, caller) => {
  const toTeams = Array.from({ length: BROADCAST.teams }, (_, index) => `team${index}`);
  world.configure({ teams: Object.fromEntries(toTeams.map((name) => [name, { path: world.project(name) }])) });
  world.otherwise = (prompt: string) => sleep(BROADCAST.modelMs, { text: `echo: ${prompt}` });
  const askAll = async (): Promise<string> => {
    const { results } = await caller.call('broadcast_message', { toTeams, message: 'ping', timeout: 0 });
    const answers = new Set((results as { response?: string }[]).map(({ response }) => response));
    return answers.size === 1 ? [...answers].join() : JSON.stringify(results);
  };
  const sides = {
    base: () => timed(async () => (await caller.ask('ping', { toTeam: 'team0' })).response),
    iris: () => timed(askAll),
  };
  await interleave(3, sides);
  return [row('Broadcast to 8, against one', await interleave(BROADCAST.rounds, sides), 1.3)];
};

export const remote: Part = async (world, caller) => {
  const far = await Far.start(world, { relay: false });
  world.configure({ teams: { far: far.team({ enableReverseMcp: true }) } });
  const samples: Samples = { base: [], iris: [] };
  for (let conversation = 0; conversation < WARM.conversations; conversation++) {
    const sides = {
      base: () => throughIris(caller),
      iris: () => timed(async () => (await caller.ask('ping', { toTeam: 'far' })).response),
    };
    await interleave(WARM.warmUp, sides);
    await interleave(WARM.turns, sides, samples);
    await afresh(world, caller);
    await caller.call('session_reboot', { toTeam: 'far' });
  }
  if (far.handshakes !== 1) process.exitCode = 1;
  return [{ ...row('Warm remote, against local', samples, 1.2), 'SSH handshakes': far.handshakes }];
};
