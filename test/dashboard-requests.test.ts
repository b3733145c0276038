// A request's card in real Chromium, against a real hub.
import { afterAll, expect } from 'vitest';
import { closeBrowser, openDashboard } from './support/browser.ts';
import { read, write } from './support/edited-project.ts';
import { test, testWith } from './support/test.ts';
import { bash } from './support/world.ts';

test.override({ fakeClaude: true });
afterAll(closeBrowser);

testWith(
  'chromium',
  'a link selects its card, and a command is allowed only once it was all shown',
  async ({ world }) => {
    world.configure({ fake: { disalowedTools: ['Bash'] } });
    const web = await world.connect();
    await web.ask(world.script(bash('touch other')));
    const filler = Array.from({ length: 60 }, (_, line) => `echo line ${line}`);
    const command = ['touch made # a\u200bb\u202ec\r', `# ${'x'.repeat(900)}`, ...filler].join('\n');
    const { request, jobId } = await web.ask(world.script(bash(command)), { session: 'new' });
    const page = await openDashboard(world, { viewport: { width: 375, height: 700 } });
    await page.sees('Write it as disallowedTools');
    await page.goto(new URL(`/requests/${request.requestId}`, page.url()).href);

    const card = page.locator('.request.selected');
    const detail = card.getByLabel('What it wants to do');
    await card.getByText('Scroll through all of it').waitFor();
    expect(await detail.locator('mark').allTextContents()).toEqual(['\\u200b', '\\u202e', '\\u000d']);
    const hidden = await detail.evaluate((box) => [
      box.scrollWidth - box.clientWidth,
      box.scrollHeight - box.clientHeight,
    ]);
    expect(hidden).toEqual([0, 0]);
    const allow = card.getByRole('button', { name: 'Allow', exact: true });
    await page.keyboard.press('a');
    expect([await allow.isDisabled(), (await world.call('list_requests')).requests.length]).toEqual([true, 2]);
    await allow.scrollIntoViewIfNeeded();
    await allow.click();
    await page.sees(/was allowed by .* \(dashboard\)/);

    await page.getByRole('link', { name: 'See its job' }).click();
    await page.sees(`job ${jobId}`);
    await page.getByText('1 tool call').click();
    expect(await page.locator('.calls li p').innerText()).toMatch(/^line 0\nline 1\n/);
  },
);

testWith(
  'chromium',
  'a click that comes too late is told who decided what; lists show the denial',
  async ({ world }) => {
    const web = await world.connect();
    const { request } = await web.ask(world.script(bash('touch made')));
    const page = await openDashboard(world);
    await page.getByRole('link', { name: '1 request waiting' }).click();
    // The terminal decides while the click is on its way to the hub.
    await page.route('**/settle_request', async (route) => {
      await world.decide(request, 'deny');
      await route.continue();
    });
    await page.press('Allow');
    await page.sees(/Too late, so this changed nothing\. “touch made” was denied by .* \(terminal\)\./);
    expect(world.wrote('made')).toBe(false);
    await page.go('Overview');
    await page.getByRole('link', { name: 'Last job: 1 call denied' }).click();
    await page.getByRole('list', { name: 'Conversations' }).getByText('1 call denied').waitFor();
  },
);

testWith('chromium', 'a card names its task, allows a command for the job, and denies and stops', async ({ world }) => {
  const web = await world.connect();
  const count = bash('echo x >> runs');
  const job = await web.post(
    `Count twice. ${world.script(count, count, bash('touch third'), write(world, 'fourth', ''))}`,
  );
  const page = await openDashboard(world);
  await page.go('Requests');
  await page.sees('Task: Count twice.');
  await page.press('Allow for this job');
  await page.getByLabel('What it wants to do').getByText('touch third').waitFor();
  expect(read(world, 'runs')).toBe('x\nx\n');
  await page.press('Deny and stop');
  await page.sees('Denied and stopped');
  expect([(await web.result(job)).status, world.wrote('third'), world.wrote('fourth')]).toEqual([
    'cancelled',
    false,
    false,
  ]);
});
