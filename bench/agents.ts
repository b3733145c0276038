// Turns of the real agent CLIs through Iris: warm, cold, broadcast and over SSH.
import { setTimeout as sleep } from 'node:timers/promises';
import { SshHost } from '../test/support/ssh-host.ts';
import type { World } from '../test/support/world.ts';
import { AGENTS, type AgentName, type DirectAgent, startDirect } from './direct.ts';
import {
  type Caller,
  checkTarget,
  compare,
  ECHO_SERVER,
  interleave,
  median,
  type Part,
  repeat,
  round,
  type Samples,
  timePing,
} from './measure.ts';

const WARM = { conversations: 5, warmUpTurns: 10, turns: 40 };
/** How many round trips to a bare MCP server Iris may add to a warm turn. */
const ADDED_TIME_TARGET = 10;
const ONE_SHOT_RUNS = 5;
const FIRST_ANSWER_ROUNDS = 20;
/** The time from a client's start to its user's first message. */
const TYPING_MS = 1500;
/** How long to watch for a model call that an agent makes in the background. */
const LATE_CALL_MS = 500;
const BROADCAST = { teams: 8, modelMs: 1000, rounds: 15 };

const ping = (caller: Caller, toTeam = 'backend'): Promise<number> =>
  timePing(async () => (await caller.ask('ping', { toTeam })).response);

/** Stops the backend's agent, so that the next message starts a new process and a new conversation. */
async function resetBackend(world: World, caller: Caller): Promise<void> {
  await caller.call('team_sleep', { team: 'backend' });
  await caller.call('session_reboot', { toTeam: 'backend' });
  world.model.requests.length = 0;
}

/** The run fails unless waking an agent makes no model call, and an answer makes exactly one. */
async function countModelCalls(world: World, caller: Caller): Promise<string> {
  await caller.call('team_wake', { team: 'backend' });
  await sleep(LATE_CALL_MS);
  const forWaking = world.model.requests.length;
  await ping(caller);
  await sleep(LATE_CALL_MS);
  const forAnswer = world.model.requests.length - forWaking;
  if (forWaking !== 0 || forAnswer !== 1) process.exitCode = 1;
  return `${forWaking}, ${forAnswer}`;
}

function pingOneShot(world: World, agent: AgentName): Promise<number> {
  const command = [agent, ...AGENTS[agent].oneShotArgs, 'ping'];
  return timePing(async () => (await world.run(command, { cwd: world.backend })).stdout);
}

/** The time that Iris adds to a turn of a running agent, against a round trip to a bare MCP server. */
export const warmTurn =
  (agent: AgentName): Part =>
  async (world, caller) => {
    await world.install(agent);
    world.configure({ backend: { agent, env: world.env } });
    const echoServer = await world.connect({ command: ECHO_SERVER });
    const turns: Samples = { baseline: [], iris: [] };
    const echoes: number[] = [];
    for (let conversation = 0; conversation < WARM.conversations; conversation++) {
      const direct = startDirect(agent, world.backend, world.env);
      const samplers = { baseline: () => timePing(() => direct.ask('ping')), iris: () => ping(caller) };
      await interleave(WARM.warmUpTurns, samplers);
      await interleave(WARM.turns, samplers, turns);
      await direct.close();
      await resetBackend(world, caller);
      // No agent runs now. Its background work would slow the echo, and so make the ratio look better.
      await repeat(WARM.warmUpTurns, () => ping(echoServer));
      echoes.push(...(await repeat(WARM.turns, () => ping(echoServer))));
    }
    const modelCalls = await countModelCalls(world, caller);
    const oneShots = await repeat(ONE_SHOT_RUNS, () => pingOneShot(world, agent));
    const addedMs = median(turns.iris) - median(turns.baseline);
    return [
      {
        name: `Warm turn, ${agent}`,
        'direct ms': round(median(turns.baseline), 2),
        'through Iris ms': round(median(turns.iris), 2),
        'added ms': round(addedMs, 2),
        'echo ms': round(median(echoes), 2),
        ...checkTarget(addedMs / median(echoes), ADDED_TIME_TARGET),
        'one-shot ms': round(median(oneShots), 0),
        'calls to wake, answer': modelCalls,
      },
    ];
  };

/** The first answer of a Claude Code that has yet to start, with and without `prewarm`. */
export const firstAnswer: Part = async (world, caller) => {
  async function directColdStart(): Promise<number> {
    let direct: DirectAgent | undefined;
    try {
      return await timePing(() => {
        direct = startDirect('claude', world.backend, world.env);
        return direct.ask('ping');
      });
    } finally {
      await direct?.close();
    }
  }

  async function coldStart(): Promise<number> {
    const elapsed = await ping(caller);
    await resetBackend(world, caller);
    return elapsed;
  }

  async function prewarmedStart(): Promise<number> {
    const newCaller = await world.connect();
    await sleep(TYPING_MS);
    const elapsed = await ping(newCaller);
    await newCaller.client.close();
    await resetBackend(world, caller);
    return elapsed;
  }

  await interleave(1, { baseline: directColdStart, iris: coldStart });
  const cold = await interleave(FIRST_ANSWER_ROUNDS, { baseline: directColdStart, iris: coldStart });
  world.configure({ backend: { prewarm: true } });
  const prewarmed = await interleave(FIRST_ANSWER_ROUNDS, { baseline: directColdStart, iris: prewarmedStart });
  return [compare('First answer, hub up', cold, 1.25), compare('First answer, with prewarm', prewarmed, 0.5)];
};

export const broadcast: Part = async (world, caller) => {
  const toTeams = Array.from({ length: BROADCAST.teams }, (_, index) => `team${index}`);
  world.configure({ teams: Object.fromEntries(toTeams.map((name) => [name, { path: world.project(name) }])) });
  world.otherwise = (prompt: string) => sleep(BROADCAST.modelMs, { text: `echo: ${prompt}` });
  const askAll = async (): Promise<string> => {
    const { results } = await caller.call('broadcast_message', { toTeams, message: 'ping', timeout: 0 });
    const answers = new Set((results as { response?: string }[]).map(({ response }) => response));
    if (answers.size !== 1) throw new Error(`The answers differ: ${JSON.stringify(results)}`);
    return results[0].response;
  };
  const samplers = { baseline: () => ping(caller, 'team0'), iris: () => timePing(askAll) };
  await interleave(3, samplers);
  return [compare('Broadcast to 8, against one', await interleave(BROADCAST.rounds, samplers), 1.3)];
};

/** A warm turn over SSH on loopback, against a local one. The run fails if it takes more than one SSH connection. */
export const remote: Part = async (world, caller) => {
  const host = await SshHost.start(world, { relay: false });
  world.configure({ teams: { far: host.team({ enableReverseMcp: true }) } });
  const samplers = { baseline: () => ping(caller), iris: () => ping(caller, 'far') };
  const turns: Samples = { baseline: [], iris: [] };
  for (let conversation = 0; conversation < WARM.conversations; conversation++) {
    await interleave(WARM.warmUpTurns, samplers);
    await interleave(WARM.turns, samplers, turns);
    await resetBackend(world, caller);
    await caller.call('session_reboot', { toTeam: 'far' });
  }
  if (host.handshakes !== 1) process.exitCode = 1;
  return [{ ...compare('Warm remote, against local', turns, 1.2), 'SSH handshakes': host.handshakes }];
};
