// The pool under any order of claims, releases, withdrawals and crashes. Its processes are stand-ins that start nothing.
// @module-tag quick
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { deferred } from '../src/base/async.ts';
import { NO_LOG } from '../src/base/log.ts';
import { Pool } from '../src/sessions/pool.ts';

const SESSIONS = 6;
const hostOf = (session) => (session % 3 === 0 ? 'remote' : '');

function planFor(session, model, alive) {
  const start = () => {
    const exited = deferred();
    const end = () => exited.resolve({ code: 0, signal: null }) ?? alive.delete(child);
    const child = {
      session,
      end,
      started: Promise.resolve(1),
      exited: exited.promise,
      stop: () => nextTurn().then(end),
    };
    alive.add(child);
    return child;
  };
  const launcher = {
    machine: { start, disk: { stamps: async () => new Map() } },
    command: { cwd: '/', env: {} },
    workdir: { path: '/' },
    notices: [],
    readFiles: async (read) => read({ home: '/' }),
  };
  return {
    session: { id: String(session) },
    team: { name: 'team', idleTimeout: 60_000, spawnTimeout: 60_000, sessionInitTimeout: 60_000 },
    setup: { agent: 'a', model },
    program: { host: { name: hostOf(session) }, entry: {}, locate: async () => launcher },
    driver: {
      listStartupFiles: () => ({ files: [], folders: [] }),
      prepare: async () => ({ connect: () => ({ ready: Promise.resolve({}) }) }),
    },
  };
}

const step = fc.record({
  act: fc.constantFrom('claim', 'claim', 'claim', 'release', 'release', 'withdraw', 'crash'),
  session: fc.nat(SESSIONS - 1),
  model: fc.constantFrom('x', 'x', 'x', 'y'),
  turns: fc.nat(2),
});

test('no host has too many processes, no session two, none in use is stopped, and every claim is served', async () => {
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 3 }),
    fc.array(step, { maxLength: 40, size: 'max' }),
    async (max, steps) => {
      const alive = new Set();
      const claims = new Map();
      const credentials = { issue: async () => ({ close: async () => {} }) };
      const pool = new Pool({ credentials, conversations: { open: () => ({}) }, log: NO_LOG, maxProcesses: () => max });
      const advance = async (turns) => {
        for (let turn = 0; turn < turns; turn++) {
          await nextTurn();
          const sessions = [...alive].map(({ session }) => session);
          expect(new Set(sessions).size).toBe(sessions.length);
          for (const host of ['', 'remote']) {
            expect(sessions.filter((session) => hostOf(session) === host).length).toBeLessThanOrEqual(max);
          }
          for (const { lease, model, hasCrashed } of claims.values()) {
            if (lease && !hasCrashed) {
              expect([lease.process.phase.value, lease.process.plan.setup.model]).toEqual([
                expect.stringMatching(/starting|ready/),
                model,
              ]);
            }
          }
        }
      };
      const release = (session) =>
        claims.get(session)?.lease && [claims.get(session).lease.release(), claims.delete(session)];

      for (const [order, { act, session, model, turns }] of steps.entries()) {
        const claim = claims.get(session);
        if (act === 'claim' && !claim) {
          const made = { model, giveUp: new AbortController() };
          claims.set(session, made);
          pool.acquire(planFor(session, model, alive), order, made.giveUp.signal).then(
            (lease) => Object.assign(made, { lease }),
            () => claims.delete(session),
          );
        }
        if (act === 'release') release(session);
        if (act === 'withdraw') claim?.giveUp.abort();
        for (const child of act === 'crash' ? alive : []) {
          if (child.session !== session) continue;
          Object.assign(claim ?? {}, { hasCrashed: true });
          child.end();
          await nextTurn();
        }
        await advance(turns);
      }
      for (let round = 0; round < 5 * SESSIONS && claims.size > 0; round++) {
        await advance(1);
        for (const session of claims.keys()) release(session);
      }
      expect([...claims.keys()]).toEqual([]);
      await pool.close();
      expect(alive.size).toBe(0);
    },
  );
  await fc.assert(property, { seed: 1615, numRuns: 300 });
});
