// Whether a long history slows anything: two hubs, with 10,000 and 100,000 stored jobs, take turns.
import { chromium } from 'playwright-core';
import which from 'which';
import { storeHistory } from '../test/support/history.ts';
import { World } from '../test/support/world.ts';
import { type Caller, clocked, interleave, type Part, row } from './measure.ts';

const PAIRS = [
  ['web', 'backend'],
  ['web', 'fake'],
];

type Work = (caller: Caller, world: World) => Promise<unknown>;

const listing =
  (filter: object): Work =>
  async (caller) => {
    const reply = await caller.call('list_jobs', filter);
    if (!reply.jobs?.length) throw new Error(`Nothing was found: ${JSON.stringify(reply)}`);
  };

const WORK: Record<string, Work> = {
  Sending: (caller) => caller.ask('ping', { toTeam: 'fake' }),
  '`list_jobs`': listing({}),
  '`list_jobs`, failed ones of a team': listing({ team: 'backend', status: 'failed' }),
  'Search for a rare word': listing({ query: 'needle77x' }),
  'Search for a word in nearly every job': listing({ query: 'invoice' }),
};

async function withPast(jobs: number): Promise<{ world: World; caller: Caller }> {
  const world = await World.create();
  world.configure({ settings: { rateLimit: 0 } });
  storeHistory(world, jobs, { pairs: PAIRS });
  return { world, caller: await world.connect() };
}

export const history: Part = async () => {
  const [short, long] = [await withPast(10_000), await withPast(100_000)];
  const compare = async (
    name: string,
    rounds: number,
    time: (side: typeof short) => Promise<number>,
  ): Promise<object> => {
    const sides = { base: () => time(short), iris: () => time(long) };
    await interleave(rounds / 5, sides);
    return row(`${name}: 100,000 against 10,000`, await interleave(rounds, sides), 2);
  };
  try {
    const rows: object[] = [];
    for (const [name, work] of Object.entries(WORK))
      rows.push(await compare(name, 100, ({ caller, world }) => clocked(() => work(caller, world), 5)));
    const restart = async ({ world, caller }: typeof short): Promise<number> => {
      await world.iris(['stop']);
      return clocked(() => listing({})(caller, world));
    };
    return [...rows, await compare('Start-up', 10, restart)];
  } finally {
    await Promise.all([short.world.close(), long.world.close()]);
  }
};

/** Each step's time, and the longest that the page was unable to respond during it. */
export const dashboard: Part = async () => {
  const { world, caller } = await withPast(100_000);
  const browser = await chromium.launch({ executablePath: which.sync('chromium'), args: ['--disable-gpu'] });
  try {
    const [page, { url }] = [await browser.newPage(), await world.json(['dashboard'])];
    await page.addInitScript(
      "window.stalls = []; new PerformanceObserver((list) => stalls.push(...list.getEntries().map((task) => task.duration))).observe({ type: 'longtask' })",
    );
    const click = (name: string): Promise<void> => page.getByRole('link', { name }).first().click();
    const steps: [name: string, act: () => Promise<unknown>, until: string | RegExp][] = [
      ['The overview', () => page.goto(url), 'Median reply'],
      ['The charts', () => click('Charts'), 'With the wait'],
      [
        'Thirty days of them',
        () => page.getByLabel('Time', { exact: true }).selectOption('month'),
        /^\d{2,3},\d{3} in all$/,
      ],
      ['The conversations', () => click('Conversations'), 'Show more'],
      [
        'A job that streams 5,000 events',
        () =>
          caller
            .fake([{ wait: 1000 }, { work: 1700 }, { wait: 600_000 }], { timeout: -1 })
            .then(() => click('running')),
        'file1699',
      ],
      ['Opening that afresh', () => page.reload(), 'file1699'],
      ['A search', () => page.getByLabel('Search all history').fill('needle77x'), 'needle77x'],
    ];
    const rows: object[] = [];
    for (const [name, act, until] of steps) {
      const shown = page.getByText(until).first();
      const elapsed = await clocked(() => act().then(() => shown.waitFor()));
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
