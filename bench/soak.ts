// Sends jobs while Iris's processes are killed at random, and checks that none is lost or run twice.
// `npm run soak -- --jobs 2000 --kills 10 --seed 7`
import { parseArgs } from 'node:util';
import { soak } from '../test/support/soak.ts';
import { World } from '../test/support/world.ts';

const DEADLINE_MS = 30 * 60_000;
/** A kill can find no hub running. A run with too few successful kills proves little, so it fails. */
const MIN_KILL_RATE = 0.85;

const option = (fallback: string): { type: 'string'; default: string } => ({ type: 'string', default: fallback });
const { values } = parseArgs({ options: { jobs: option('10000'), kills: option('60'), seed: option('1615') } });
const jobs = Number(values.jobs);
const hubKills = Number(values.kills);
const seed = Number(values.seed);

const world = await World.create();
const deadline = setTimeout(() => {
  console.error('The soak did not end in time.');
  void world.close().finally(() => process.exit(1));
}, DEADLINE_MS);
try {
  const report = await soak(world, { jobs, hubKills, seed });
  console.log({ seed, ...report, seconds: Math.round(performance.now() / 1000) });
  if (report.violations.length > 0 || report.killed.hub < MIN_KILL_RATE * hubKills) process.exitCode = 1;
} finally {
  clearTimeout(deadline);
  await world.close();
}
