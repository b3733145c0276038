// Whether a long history slows the hub or the dashboard.
import { chromium } from 'playwright-core';
import which from 'which';
import { storeHistory } from '../test/support/history.ts';
import { World } from '../test/support/world.ts';
import { type Caller, compare, interleave, type Part, time } from './measure.ts';

/** The caller and the team of the stored jobs. */
const PAIRS = [
  ['web', 'backend'],
  ['web', 'fake'],
];

interface Hub {
  world: World;
  caller: Caller;
}

async function listJobs({ caller }: Hub, filter: object): Promise<void> {
  const reply = await caller.call('list_jobs', filter);
  if (!reply.jobs?.length) throw new Error(`Nothing was found: ${JSON.stringify(reply)}`);
}

const OPERATIONS: Record<string, (hub: Hub) => Promise<unknown>> = {
  Sending: ({ caller }) => caller.ask('ping', { toTeam: 'fake' }),
  '`list_jobs`': (hub) => listJobs(hub, {}),
  '`list_jobs`, failed ones of a team': (hub) => listJobs(hub, { team: 'backend', status: 'failed' }),
  'Search for a rare word': (hub) => listJobs(hub, { query: 'needle77x' }),
  'Search for a word in nearly every job': (hub) => listJobs(hub, { query: 'invoice' }),
};

async function startHubWithHistory(jobs: number): Promise<Hub> {
  const world = await World.create();
  world.configure({ settings: { rateLimit: 0 } });
  storeHistory(world, jobs, { pairs: PAIRS });
  return { world, caller: await world.connect() };
}

async function timeRestart(hub: Hub): Promise<number> {
  await hub.world.iris(['stop']);
  return time(() => listJobs(hub, {}));
}

/** A hub with 100,000 stored jobs, against one with 10,000. */
export const history: Part = async () => {
  const small = await startHubWithHistory(10_000);
  const large = await startHubWithHistory(100_000);

  async function compareHubs(name: string, rounds: number, measure: (hub: Hub) => Promise<number>): Promise<object> {
    const samplers = { baseline: () => measure(small), iris: () => measure(large) };
    await interleave(rounds / 5, samplers);
    return compare(`${name}: 100,000 against 10,000`, await interleave(rounds, samplers), 2);
  }

  try {
    const rows: object[] = [];
    for (const [name, operation] of Object.entries(OPERATIONS)) {
      rows.push(await compareHubs(name, 100, (hub) => time(() => operation(hub), 5)));
    }
    rows.push(await compareHubs('Start-up', 10, timeRestart));
    return rows;
  } finally {
    await Promise.all([small.world.close(), large.world.close()]);
  }
};

/** Runs in the page, and collects the duration of each task that blocked it for over 50 ms. */
const RECORD_STALLS = `
  window.stalls = [];
  new PerformanceObserver((list) => stalls.push(...list.getEntries().map((task) => task.duration)))
    .observe({ type: 'longtask' });`;

interface DashboardStep {
  name: string;
  act(): Promise<unknown>;
  /** The step ends when the page shows this text. */
  shows: string | RegExp;
}

/** How long each step in the dashboard takes, and the longest time that the page was unresponsive during it. */
export const dashboard: Part = async () => {
  const { world, caller } = await startHubWithHistory(100_000);
  const browser = await chromium.launch({ executablePath: which.sync('chromium'), args: ['--disable-gpu'] });
  try {
    const page = await browser.newPage();
    const { url } = await world.json(['dashboard']);
    await page.addInitScript(RECORD_STALLS);
    const click = (name: string): Promise<void> => page.getByRole('link', { name }).first().click();
    const steps: DashboardStep[] = [
      { name: 'The overview', act: () => page.goto(url), shows: 'Median reply' },
      { name: 'The charts', act: () => click('Charts'), shows: 'With the wait' },
      {
        name: 'The charts for thirty days',
        act: () => page.getByLabel('Time', { exact: true }).selectOption('month'),
        shows: /^\d{2,3},\d{3} in all$/,
      },
      { name: 'The conversations', act: () => click('Conversations'), shows: 'Show more' },
      {
        name: 'A job that streams 5,000 events',
        async act() {
          await caller.fake([{ wait: 1000 }, { work: 1700 }, { wait: 600_000 }], { timeout: -1 });
          await click('running');
        },
        shows: 'file1699',
      },
      { name: 'Reloading that job', act: () => page.reload(), shows: 'file1699' },
      { name: 'A search', act: () => page.getByLabel('Search all history').fill('needle77x'), shows: 'needle77x' },
    ];
    const rows: object[] = [];
    for (const { name, act, shows } of steps) {
      const elapsed = await time(async () => {
        await act();
        await page.getByText(shows).first().waitFor();
      });
      const stalls = (await page.evaluate('stalls.splice(0)')) as number[];
      rows.push({
        name: `${name}, with 100,000 jobs`,
        iris: Math.round(elapsed),
        unit: 'ms',
        'longest stall': Math.round(Math.max(0, ...stalls)),
      });
    }
    return rows;
  } finally {
    await browser.close();
    await world.close();
  }
};
