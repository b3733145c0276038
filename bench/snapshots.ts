// What a job's snapshots cost in a large repository, measured in runs of `git status`.
import { join } from 'node:path';
import { commitAll, git } from '../test/support/git.ts';
import { bash, FAKE_CLAUDE, type World } from '../test/support/world.ts';
import { checkTarget, interleave, median, type Part, round, time } from './measure.ts';

const FOLDERS = 2500;
const FILES_PER_FOLDER = 20;
const ROUNDS = 30;

interface Case {
  name: string;
  command?: string;
  /** The command of the job that it is compared with, which takes no snapshot. */
  baselineCommand?: string;
  changedFiles?: number;
  target: number;
}

const CASES: Case[] = [
  // A tenth is the noise of this measurement.
  { name: 'A question that runs no tool', target: 0.1 },
  { name: 'A job whose commands only read', command: 'ls', baselineCommand: 'ls', target: 0.5 },
  {
    name: 'A job that writes three files',
    command: 'echo x | tee -a 0/0/0.txt 1/1/1.txt new.txt',
    baselineCommand: 'echo x | cat',
    changedFiles: 3,
    target: 4,
  },
];

/** Makes `backend` a repository of 50,000 files, with some work in progress. */
async function createRepository(world: World): Promise<void> {
  for (let folder = 0; folder < FOLDERS; folder++) {
    for (let file = 0; file < FILES_PER_FOLDER; file++) {
      world.write(join(world.backend, `${folder % 50}/${folder}/${file}.txt`), `${folder} ${file}\n`);
    }
  }
  git(world, world.backend, 'init', '-q');
  git(world, world.backend, 'config', 'gc.auto', '0');
  commitAll(world, world.backend);
  git(world, world.backend, 'gc', '-q');
  world.project('backend', { '2/2/2.txt': 'modified\n', 'notes.txt': 'untracked\n' });
  // git reads again the files that are as new as its index, until it next writes the index.
  await time(() => world.run(['git', 'status'], { cwd: world.backend }), 1500);
}

export const snapshots: Part = async (world, caller) => {
  await createRepository(world);
  const team = { agent: 'fake', grantPermission: 'yes' };
  world.configure({
    settings: { rateLimit: 0 },
    agents: { fake: { protocol: 'claude', command: [process.execPath, FAKE_CLAUDE] } },
    backend: team,
    teams: { empty: { path: world.project('empty'), ...team } },
  });

  const timeJob = (toTeam: string, command: string | undefined, changedFiles?: number): Promise<number> =>
    time(async () => {
      const reply = await caller.ask(command ? world.script(bash(command)) : 'ping', { toTeam });
      const isAsExpected = reply.status === 'completed' && reply.diffStat?.files === changedFiles;
      if (!isAsExpected) throw new Error(`Wrong reply: ${JSON.stringify(reply)}`);
    });
  const timeStatus = (): Promise<number> => time(async () => git(world, world.backend, 'status'));

  const rows: object[] = [];
  for (const { name, command, baselineCommand, changedFiles, target } of CASES) {
    const statusSamples: number[] = [];
    const samplers = {
      async baseline(): Promise<number> {
        statusSamples.push(await timeStatus());
        return timeJob('empty', baselineCommand);
      },
      iris: () => timeJob('backend', command, changedFiles),
    };
    await interleave(3, samplers);
    const { baseline, iris } = await interleave(ROUNDS, samplers);
    const extra = median(iris) - median(baseline);
    const status = median(statusSamples);
    rows.push({
      name,
      extra: round(extra, 1),
      gitStatus: round(status, 1),
      unit: 'ms',
      ...checkTarget(extra / status, target),
    });
  }
  return rows;
};
