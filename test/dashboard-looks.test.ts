// Every page, in both themes and at a phone's width. With IRIS_SCREENSHOTS set to a folder, each is also saved there.
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { closeBrowser, openDashboard, seriousViolations } from './support/browser.ts';
import { storeHistory } from './support/history.ts';
import { testWith } from './support/test.ts';
import { gate, send } from './support/world.ts';

afterAll(closeBrowser);

const ROUTES =
  "const routes = ['/v1/orders', '/v2/orders'];\n\nexport const sunset = undefined;\nexport default routes;\n";

const ANSWER = `The version is in the **path**, and \`v1\` is frozen.

| Version | State | Ends |
| --- | --- | --- |
| \`/v1\` | Frozen | 30 June |
| \`/v2\` | Current | |

\`\`\`http
GET /v2/orders?cursor=b3JkZXI
\`\`\`

Infra confirms that the gateway routes both.`;

async function busyFleet(world) {
  const team = (name, description, color, more) => [name, { path: world.project(name), description, color, ...more }];
  const teams = [
    team('web', 'The storefront, in React', '#ff6b9d'),
    team('backend', 'The shop API: orders, carts and payments', '#4ecdc4'),
    team('infra', 'Terraform, and the gateway', '#f7b733'),
    team('mobile', 'The apps for iOS and Android', '#6c8cff'),
    team('docs', 'The public handbook', '#9b8cff', { grantPermission: 'no' }),
    team('billing', 'Invoices and tax', '#7ac74f'),
  ];
  world.configure({ teams: { ...Object.fromEntries(teams), fake: undefined } });
  const pairs = ['web backend', 'mobile backend', 'backend infra', 'backend billing', 'web docs'].map((pair) =>
    pair.split(' '),
  );
  storeHistory(world, 400, { days: 2, pairs });
  const file = world.write(join(world.backend, 'routes.js'), ROUTES);
  const edit = { file_path: file, old_string: 'undefined', new_string: "'2027-06-30'" };
  const held = gate({ text: 'I am checking which routes the gateway' });
  const scripts = {
    'How do you version your API?': world.script(
      { call: { tool: 'Read', input: { file_path: file } } },
      send('infra', 'Does the gateway route both v1 and v2?'),
      { text: ANSWER, inputTokens: 62_000 },
    ),
    'Does the gateway route both v1 and v2?': world.script({ text: 'Yes, both.' }),
    'Set the sunset date of v1.': world.script({
      text: 'I will put it beside the routes.',
      call: { tool: 'Edit', input: edit },
    }),
    'Which routes are still on v1?': world.script(held.step),
    'What is running?': world.script({
      text: '**backend** waits for your approval of an edit, and **infra** is answering web.',
    }),
  };
  world.scriptFor = (prompt) => scripts[prompt];
  const web = await world.connect();
  await web.ask('How do you version your API?');
  await web.post('Which routes are still on v1?', { toTeam: 'infra' });
  await held.reached;
  await world.iris(['chat', 'What is running?']);
  await web.ask('Set the sunset date of v1.');
}

const PAGES = {
  Overview: 'The shop API',
  Conversations: 'Infra confirms',
  Requests: '2027-06-30',
  Chat: 'waits for your approval',
  Charts: 'With the wait in the queue',
  Logs: 'request opened',
  Config: 'hotReloadConfig',
};

testWith('chromium', 'no page has a serious axe violation, or is wider than a phone', async ({ world }) => {
  await busyFleet(world);
  const page = await openDashboard(world, { deviceScaleFactor: process.env.IRIS_SCREENSHOTS ? 1.5 : 1 });
  for (const [name, text] of Object.entries(PAGES)) {
    await page.go(name);
    if (name === 'Conversations') await page.getByRole('link', { name: /Set the sunset/ }).click();
    await page.sees(text);
    for (const [look, colorScheme, width] of [
      ['phone', 'light', 375],
      ['dark', 'dark', 1280],
      ['light', 'light', 1280],
    ]) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize({ width, height: 800 });
      await page.locator(`html[data-theme=${colorScheme}]`).waitFor();
      expect(await seriousViolations(page), `${name}, ${look}`).toEqual([]);
      const overflow = () =>
        page.evaluate(
          "['html', 'main'].map((name) => document.querySelector(name)).map((box) => box.scrollWidth - box.clientWidth)",
        );
      await expect.poll(overflow, { message: `${name}, ${look}` }).toEqual([0, 0]);
      if (process.env.IRIS_SCREENSHOTS) {
        await page.screenshot({ path: join(process.env.IRIS_SCREENSHOTS, `${name.toLowerCase()}-${look}.png`) });
      }
    }
  }
});
