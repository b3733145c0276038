// Times Iris beside the same Claude Code driven directly, turn about, with a model that answers at once.
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { pinnedClaude } from '../src/demo/find-claude.ts';
import { World } from '../test/support/world.ts';
import { type Direct, startDirect } from './direct.ts';

const WARM = { conversations: 5, warmUp: 10, turns: 40, target: 1.45 };
const FIRST = { rounds: 20, target: 1.25 };
/** Claude Code goes on working for a moment after it answers, which must not be charged to the other side. */
const SETTLE_MS = 40;

type Side = () => Promise<number>;
type Samples = Record<'direct' | 'iris', number[]>;

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

async function timed(ask: () => Promise<string>): Promise<number> {
  await sleep(SETTLE_MS);
  const start = performance.now();
  const answer = await ask();
  const elapsed = performance.now() - start;
  if (answer !== 'echo: ping') throw new Error(`Wrong answer: ${answer}`);
  return elapsed;
}

/** Each side goes first in every other round. */
async function interleave(
  rounds: number,
  sides: Record<keyof Samples, Side>,
  into: Samples = { direct: [], iris: [] },
): Promise<Samples> {
  for (let round = 0; round < rounds; round++) {
    const order = round % 2 ? (['iris', 'direct'] as const) : (['direct', 'iris'] as const);
    for (const side of order) into[side].push(await sides[side]());
  }
  return into;
}

function row(name: string, { direct, iris }: Samples, target: number): object {
  const ratio = median(iris) / median(direct);
  if (!(ratio <= target)) process.exitCode = 1;
  const round = (value: number, digits: number): number => Number(value.toFixed(digits));
  return {
    name,
    samples: iris.length,
    'direct ms': round(median(direct), 1),
    'iris ms': round(median(iris), 1),
    ratio: round(ratio, 2),
    target,
    met: ratio <= target,
  };
}

const world = await World.create();
try {
  const caller = await world.connect();
  const direct = (): Direct => startDirect(pinnedClaude() as string, world.backend, world.env);
  const throughIris: Side = () => timed(async () => (await caller.ask('ping')).response);
  const afresh = async (): Promise<void> => {
    await caller.call('team_sleep', { team: 'backend' });
    await caller.call('session_reboot', { toTeam: 'backend' });
    world.model.requests.length = 0;
  };

  const cold = {
    async direct() {
      let agent: Direct | undefined;
      return timed(() => {
        agent = direct();
        return agent.ask('ping');
      }).finally(() => agent?.close());
    },
    iris: () => throughIris().finally(afresh),
  };
  await interleave(1, cold);
  const first = await interleave(FIRST.rounds, cold);

  const warm: Samples = { direct: [], iris: [] };
  for (let conversation = 0; conversation < WARM.conversations; conversation++) {
    const agent = direct();
    const sides = { direct: () => timed(() => agent.ask('ping')), iris: throughIris };
    await interleave(WARM.warmUp, sides);
    await interleave(WARM.turns, sides, warm);
    await agent.close();
    await afresh();
  }

  await caller.call('team_wake', { team: 'backend' });
  await sleep(500);
  const forWaking = world.model.requests.length;
  await throughIris();
  await sleep(500);
  const forAnswer = world.model.requests.length - forWaking;
  if (forWaking !== 0 || forAnswer !== 1) process.exitCode = 1;

  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}. Medians.`);
  console.table([row('Warm round trip', warm, WARM.target), row('First answer, hub up', first, FIRST.target)]);
  console.log(`Model calls: ${forWaking} to wake (target 0), ${forAnswer} for an answer (target 1).`);
} finally {
  await world.close();
}
