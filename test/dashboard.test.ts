// The dashboard in real Chromium, against a real hub and the real Claude Code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { closeBrowser, openDashboard } from './support/browser.ts';
import { storeHistory } from './support/history.ts';
import { testWith } from './support/test.ts';
import { bash, gate, irisTool, send } from './support/world.ts';

afterAll(closeBrowser);

const write = (world, name, content = 'hello\n') => ({
  call: { tool: 'Write', input: { file_path: join(world.backend, name), content } },
});

/** A new request card ignores clicks on Allow for a moment, to prevent accidental approvals. */
const whenSteady = (page) => page.locator('.request.selected button.primary:enabled').waitFor();

testWith(
  'chromium',
  'an answer streams in, and its conversation can be written to, cancelled, searched, forked and rebooted',
  async ({ world }) => {
    const page = await openDashboard(world);
    expect(page.url()).not.toContain('code');
    await page.sees('Nobody has talked today');
    const web = await world.connect();
    const held = gate({ text: 'The **first** half' });
    const read = {
      call: { tool: 'Read', input: { file_path: world.write(join(world.backend, 'api.md'), 'in the path') } },
    };
    const job = await web.post(world.script(read, send('fake', 'pineapple'), held.step));
    await page.getByRole('img', { name: 'web to backend: 1 job, 1 now' }).waitFor();
    await page.go('Conversations');
    await page.getByRole('link', { name: 'web → backend' }).click();
    await page.locator('.steps strong', { hasText: 'first' }).waitFor();
    expect([(await web.result(job, -1)).status, await page.getByText('in the path').count()]).toEqual(['running', 0]);
    await page.getByText('2 tool calls').click();
    await page.sees('in the path');
    await page.locator('.tree').getByRole('link', { name: 'fake pineapple completed' }).waitFor();
    held.open();
    await page.sees(`job ${job.jobId}`);

    await page.say('Message backend', world.script(gate({ text: 'never done' }).step));
    await page.sees('never done');
    await page.press('Cancel');
    await page.locator('.exchange').getByText('cancelled').waitFor();
    const [last] = (await web.call('list_jobs')).jobs;
    expect([last.from, last.sessionId, last.status]).toEqual(['user', job.sessionId, 'cancelled']);
    expect((await (await world.connect({ http: true })).call('list_teams')).completed).toBeUndefined();

    await page.press('Fork');
    await page.sees(/--fork-session/);
    await page.press('Reboot');
    await page.sees('Nothing has been said yet');
    expect((await web.call('session_report', { team: 'backend' })).sessionId).toBe(page.url().split('/').at(-1));
    await page.getByLabel('Search all history').fill('pineapp');
    await page.getByRole('list', { name: 'Search results' }).getByRole('link').click();
    await page.locator('.answered').getByText('echo: pineapple').waitFor();

    await page.go('Overview');
    await page.press('Sleep fake');
    await page.press('Wake fake');
    await expect
      .poll(async () => (await world.status()).processes)
      .toMatchObject([{ team: 'fake', from: 'backend', state: 'idle' }]);
  },
);

testWith(
  'chromium',
  'a write is approved and its file appears; keys deny and allow for a time; all is in the audit',
  async ({ world }) => {
    const page = await openDashboard(world, { permissions: ['notifications'] });
    await page.sees('Nobody has talked today');
    await page.evaluate(
      "window.told = []; window.Notification = class { static permission = 'granted'; constructor(title) { told.push(title) } }",
    );
    const web = await world.connect();
    const job = await web.post(
      world.script(write(world, 'a.txt'), bash('touch b\u202e.txt'), write(world, 'c.txt'), write(world, 'd.txt')),
    );
    await expect.poll(() => page.title()).toBe('(1) Overview · Iris');
    expect(await page.evaluate('told')).toEqual(['backend needs an approval']);
    await page.go('Requests');
    expect([await page.locator('.added').textContent(), world.wrote('a.txt')]).toEqual(['+hello\n', false]);
    await page.press('Allow');
    await expect.poll(() => world.wrote('a.txt')).toBe(true);

    await page.getByLabel('What it wants to do').getByText('touch b\\u202e.txt').waitFor();
    await page.getByLabel('Reason for denying').pressSequentially('not that');
    await page.getByRole('heading', { name: 'Requests' }).click();
    await page.keyboard.press('d');
    await page.getByLabel('What it wants to do').getByText('c.txt').waitFor();
    await whenSteady(page);
    await page.keyboard.press('t');
    await expect.poll(async () => (await web.result(job)).changedFiles).toEqual(['a.txt', 'c.txt', 'd.txt']);
    expect((await web.result(job)).denied).toMatchObject([{ reason: 'The user denied it: not that' }]);
    await page.press('Revoke');
    const audited = () => page.getByLabel('Audit trail').locator('.badge').allTextContents();
    await expect.poll(audited).toEqual(['revoke', 'allow', 'allow', 'deny', 'allow']);
    expect([(await world.json(['audit'])).decisions[0].who, await page.title()]).toEqual([
      expect.stringContaining('(dashboard)'),
      'Requests · Iris',
    ]);
  },
);

testWith(
  'chromium',
  'an overdue question is answered in the browser, and the result reaches the first caller',
  async ({ world }) => {
    world.configure({ settings: { agent: { completionAnalysis: { responseTimeout: 200 } } } });
    const page = await openDashboard(world);
    const web = await world.connect();
    await page.go('Requests');
    const job = await web.post(world.script({ text: 'Found 3 errors. Should I fix them?' }));
    await page.sees('Should I fix them?');
    await page.say('Your answer', world.script({ text: 'All three are fixed.' }));
    await page.sees('Nothing is waiting');
    const told = [];
    await expect.poll(async () => told.push(...((await web.call('list_teams')).completed ?? []))).toBe(2);
    expect(told[1]).toMatchObject({ from: 'web', sessionId: job.sessionId, preview: 'All three are fixed.' });
    expect([(await web.result(job)).followUp, world.prompts.length]).toEqual([told[1].jobId, 2]);
    expect(world.lastRequest).toContain('Found 3 errors');

    await page.go('Chat');
    await page.say('Message the supervisor', world.script(irisTool('team_wake', { team: 'fake' })));
    await page.sees('Supervisor wants to use team_wake');
    await page.press('Allow');
    await page.sees(/tool said:.*awake/);

    await page.go('Overview');
    const isAwake = async () => (await world.status()).processes.some(({ team }) => team === 'fake');
    for (const name of ['Sleep', 'Wake']) {
      await page.press(`${name} fake`);
      await expect.poll(isAwake).toBe(name === 'Wake');
    }
    world.configure({ settings: { agent: { features: { dashboardChat: false } } } });
    await page.getByRole('navigation').getByRole('link', { name: 'Chat' }).waitFor({ state: 'detached' });
  },
);

testWith(
  'chromium',
  'the config is checked before it is saved, keeps its comments and secrets, and an edit elsewhere is noticed',
  async ({ world }) => {
    world.write(join(world.irisHome, '.env'), 'KEY=hunter2-secret');
    const text = (more = '') =>
      `# mine\nsettings: { httpPort: 0 }\ndashboard: { http: 0 }\nteams:\n  web:\n    path: ${world.web} # here\n    env: { KEY: "\${KEY}" }\n${more}`;
    const saved = () => readFileSync(world.configFile, 'utf8');
    world.write(world.configFile, text().replaceAll('\n', '\r\n'));
    const page = await openDashboard(world);
    const replies = [];
    page.on(
      'response',
      (response) => response.url().includes('/call/') && replies.push(response.text().catch(() => '')),
    );
    await page.go('Config');
    const editor = page.getByRole('textbox', { name: 'Config file' });
    await page.sees('# mine');
    await editor.fill(text('    jobTimeout: ${KEY}\n'));
    await page.sees(/Line 8.*jobTimeout/);
    await page.keyboard.press('Control+s');
    await page.sees('Not saved');
    expect(saved()).not.toContain('jobTimeout');

    await editor.fill(text('    description: The shop\n'));
    await page.press('Save');
    await page.sees('Saved and applied');
    expect(saved()).toBe(text('    description: The shop\n').replaceAll('\n', '\r\n'));
    expect((await world.json(['teams'])).teams[0].description).toBe('The shop');

    world.write(world.configFile, text('    language: Welsh\n'));
    await page.sees('Welsh');
    await editor.fill(text('    language: Irish\n'));
    world.write(world.configFile, text('    language: Breton\n'));
    await page.keyboard.press('Control+s');
    await page.sees('changed elsewhere');
    expect(saved()).toContain('Breton');
    await page.press('Overwrite it with mine');
    await expect.poll(saved).toContain('Irish');
    await editor.evaluate((box, data) => {
      box.focus();
      getSelection().selectAllChildren(box);
      box.dispatchEvent(new InputEvent('beforeinput', { inputType: 'insertText', data, bubbles: true }));
    }, '# typed at once');
    expect(await editor.innerText()).toBe('# typed at once');
    expect((await Promise.all(replies)).join()).not.toContain('hunter2');
  },
);

testWith(
  'chromium',
  "an agent's HTML and images stay text; the page recovers after a restart, and is locked by a logout",
  async ({ world }) => {
    const { url } = await world.json(['dashboard']);
    const page = await openDashboard(world, { link: url });
    const attack =
      '<img src=x onerror="document.title=1"><script>document.title=1</script>\n\n![pixel](http://127.0.0.1:9/p.png) [click](javascript:alert(1)) \u001b[2J @channel';
    const web = await world.connect();
    const { jobId } = await web.fake([{ result: { result: attack } }]);
    await page.goto(new URL(`/jobs/${jobId}`, url).href);
    await page.sees(`job ${jobId}`);
    const answer = page.locator('.answered');
    expect(await answer.textContent()).toMatch(/<img src=x .*<script>.*\[image: pixel.*click \\u001b\[2J @channel/s);
    expect(await answer.locator('img, script, a').count()).toBe(0);

    // More tabs than a browser has connections to one host.
    const tabs = await Promise.all(Array.from({ length: 6 }, () => page.context().newPage()));
    for (const tab of tabs) await tab.goto(new URL('/conversations', url).href);
    await world.iris(['stop']);
    await page.sees('The hub is not running');
    await web.ask('afterwards', { toTeam: 'fake' });
    for (const tab of [page, tabs[5]]) await tab.getByText('echo: afterwards').first().waitFor();

    await (await openDashboard(world, { link: url })).sees('This link has been used');
    await world.iris(['dashboard', '--logout']);
    await page.sees('The dashboard is locked');
  },
);

testWith('chromium', 'a long history and a job of 5,000 events are drawn a page at a time', async ({ world }) => {
  storeHistory(world, 3000);
  const page = await openDashboard(world);
  const web = await world.connect();
  const job = await web.fake([{ work: 1700 }, { wait: 600_000 }], { timeout: -1 });
  await page.go('Conversations');
  await page.getByRole('link', { name: 'web → fake' }).click();
  await page.sees('file1699');
  expect(await page.locator('*').count()).toBeLessThan(1000);
  await page.press(/Show earlier \(3,360 more/);
  await page.sees('file1660');
  await web.call('job_cancel', job);
  await page.getByLabel('Search all history').fill('needle7x');
  await page.getByRole('list', { name: 'Search results' }).getByRole('link').click();
  await page.sees('Show later messages');
  expect(await page.locator('.exchange').last().textContent()).toContain('needle7x');
});
