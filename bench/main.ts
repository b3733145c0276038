// Runs the benchmark's parts and prints a table for each. Arguments select parts: `npm run bench -- codex first`.
import { cpus } from 'node:os';
import { JUDGES, score } from '../test/support/detector.ts';
import { World } from '../test/support/world.ts';
import { broadcast, firstAnswer, remote, warmTurn } from './agents.ts';
import { AGENTS, type AgentName } from './direct.ts';
import { memory, start } from './footprint.ts';
import { dashboard, history } from './history.ts';
import { acknowledge, growth, throughput } from './load.ts';
import type { Part } from './measure.ts';
import { snapshots } from './snapshots.ts';

/** How well the supervisor recognises an answer that ends in a question, on answers that it was not tuned on. */
const questions: Part = async () =>
  Object.entries(JUDGES).map(([name, judge]) => ({ name, ...score('held-out', judge) }));

const PARTS: Record<string, Part> = {
  ...Object.fromEntries((Object.keys(AGENTS) as AgentName[]).map((agent) => [agent, warmTurn(agent)])),
  first: firstAnswer,
  broadcast,
  remote,
  start,
  memory,
  acknowledge,
  throughput,
  growth,
  snapshots,
  history,
  dashboard,
  questions,
};

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}. Medians, unless a row says otherwise.`);
const selected = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
for (const name of selected) {
  const part = PARTS[name];
  if (!part) throw new Error(`There is no part "${name}". The parts are ${Object.keys(PARTS).join(', ')}.`);
  const world = await World.create();
  try {
    console.table(await part(world, await world.connect()));
  } finally {
    await world.close();
  }
}
