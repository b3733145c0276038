// Sends jobs while agents, pipes and the hub are killed, and then checks what became of every one.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Database } from '../../src/store/sqlite.ts';
import { databaseOf, seeded } from './history.ts';

const CALLERS = 6;
const TEAMS = 3;
const FINAL = ['completed', 'failed', 'cancelled'];
const MAX_TRIES = 200;

function kill(processes, random) {
  try {
    const victim = processes[Math.floor(random() * processes.length)];
    return victim !== undefined && process.kill(victim.pid, 'SIGKILL');
  } catch {
    return false;
  }
}

function findViolations(world, sent, journal) {
  const db = new Database(databaseOf(world));
  const ends = `SELECT COUNT(*) FROM job_events WHERE job = jobs.seq AND event ->> 'status' IN ('${FINAL.join("','")}')`;
  const stored = db.all(`SELECT id, status, question ->> 'message' AS message, answer ->> '$' AS answer,
    outcome ->> '$.error.code' AS code, (${ends}) AS ends FROM jobs JOIN job_texts ON job = seq`);
  const integrity = db.get('PRAGMA integrity_check').integrity_check;
  const counted = db.get('SELECT SUM(jobs) AS jobs FROM team_totals').jobs;
  db.close();

  const violations = [];
  const byId = new Map(stored.map((job) => [job.id, job]));
  const runs = new Map();
  const last = new Map();
  const check = (holds, violation) => holds || violations.push(violation);
  check(integrity === 'ok', `The database is damaged: ${integrity}`);
  check(
    stored.length === sent.size && counted === sent.size,
    `${sent.size} were sent, ${stored.length} stored and ${counted} counted`,
  );
  for (const message of journal) {
    const [caller, team, number] = message.split(' ');
    check(Number(number) > (last.get(caller + team) ?? -1), `"${message}" ran twice, or out of order`);
    last.set(caller + team, Number(number));
    runs.set(message, (runs.get(message) ?? 0) + 1);
  }
  for (const [message, { jobId, status, response }] of sent) {
    const job = byId.get(jobId);
    check(job?.message === message, `"${message}" is lost, or its id is another's`);
    check(
      FINAL.includes(job?.status) && job.ends <= 1,
      `"${message}" is ${job?.status}, and has ended ${job?.ends} times`,
    );
    check(
      !FINAL.includes(status) || status === job?.status,
      `"${message}" was said to be ${status}, and is ${job?.status}`,
    );
    check(response === undefined || response === `echo: ${message}`, `The caller of "${message}" got "${response}"`);
    if (job?.status === 'completed') {
      check(job.answer === `echo: ${message}` && runs.has(message), `"${message}" has the answer "${job.answer}"`);
    } else {
      check(['interrupted', 'agent_crashed'].includes(job?.code), `"${message}" failed with ${job?.code}`);
    }
  }
  const outcomes = {};
  for (const { code, status } of stored) outcomes[code ?? status] = (outcomes[code ?? status] ?? 0) + 1;
  return { violations, outcomes };
}

/** The seed fixes what is sent and what is killed when. How the processes then interleave is the system's doing. */
export async function soak(world, { jobs, hubKills, seed }) {
  const journal = world.write(join(world.root, 'journal'), '');
  const teams = Array.from({ length: TEAMS }, (_, n) => [
    `t${n}`,
    { path: world.backend, agent: 'fake', env: { FAKE_JOURNAL: journal } },
  ]);
  // One slot too few, so that processes also make room for each other.
  world.configure({
    settings: { maxProcesses: CALLERS * TEAMS - 1, rateLimit: 0, sessionInitTimeout: '2m' },
    teams: Object.fromEntries(teams),
  });
  const sent = new Map();
  const killed = { hub: 0, agent: 0, pipe: 0 };
  const random = seeded(seed);
  const marks = { hub: / __hub/, agent: /^\S*node \S*fake-agent/, pipe: /iris.js mcp/ };
  const plan = Object.entries({ hub: hubKills, agent: 3 * hubKills, pipe: hubKills })
    .flatMap(([kind, count]) =>
      Array.from({ length: count }, (_, n) => ({ kind, after: ((n + random()) / count) * jobs * 0.95 })),
    )
    .sort((a, b) => a.after - b.after);

  async function send(index) {
    const choose = seeded(seed + index + 1);
    const cwd = world.project(`c${index}`);
    let client = null;
    let toTeam = 't0';
    for (let number = index; number < jobs; number += CALLERS) {
      if (choose() < 0.1) toTeam = `t${Math.floor(choose() * TEAMS)}`;
      const message = `c${index} ${toTeam} ${number}`;
      const timeout = choose() < 0.5 ? -1 : 0;
      // The killer keeps up, however quick the hub is.
      while (plan[0]?.after < sent.size - 2 * CALLERS) await sleep(5);
      for (let tries = 0; !sent.has(message); tries++) {
        if (tries === MAX_TRIES) throw new Error(`"${message}" was never acknowledged`);
        client ??= await world.connect({ cwd, era: index % 2 ? 'legacy' : 'modern' }).catch(() => undefined);
        const reply = await client?.ask(message, { toTeam, timeout, key: message }).catch(() => undefined);
        if (reply?.jobId) {
          sent.set(message, reply);
        } else if (!reply) {
          client = undefined;
        } else if (reply.error.code !== 'interrupted') {
          throw new Error(JSON.stringify(reply));
        }
      }
    }
  }

  async function strike(sending) {
    let isOver = false;
    let misses = 0;
    void Promise.allSettled([sending]).then(() => {
      isOver = true;
    });
    while (plan[0] && !isOver) {
      await sleep(2);
      const { kind, after } = plan[0];
      if (after > sent.size) continue;
      const hit = kill(
        world.processes().filter(({ command }) => marks[kind].test(command)),
        random,
      );
      if (hit) killed[kind]++;
      // There may be none of its kind just now.
      if (!hit && misses++ < 40) {
        await sleep(50);
      } else {
        [misses] = [0, plan.shift()];
      }
    }
  }

  const sending = Promise.all(Array.from({ length: CALLERS }, (_, index) => send(index)));
  await Promise.all([sending, strike(sending)]);
  await world.disconnect();
  await world.iris(['teams']);
  for (let { hub } = await world.status(); hub.running + hub.queued > 0; { hub } = await world.status()) {
    await sleep(100);
  }
  await world.iris(['stop']);
  const { violations, outcomes } = findViolations(
    world,
    sent,
    readFileSync(journal, 'utf8').split('\n').filter(Boolean),
  );
  const run = join(world.irisHome, 'run');
  const files = readdirSync(run, { recursive: true }).filter(
    (name) => !['hub.lock', 'mcp'].includes(name) && existsSync(join(run, name)),
  );
  const left = [...files, ...(await world.leftoverProcesses()).map(({ command }) => command)];
  return {
    acknowledged: sent.size,
    killed,
    outcomes,
    violations: [...violations, ...left.map((what) => `Left behind: ${what}`)],
  };
}
