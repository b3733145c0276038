import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type Browser, chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import which from 'which';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

let browser: Promise<Browser> | undefined;

export async function closeBrowser() {
  await (await browser)?.close();
  browser = undefined;
}

/** Opens a link from `iris dashboard` in real Chromium. The test fails if the page throws, or loads from elsewhere. */
export async function openDashboard(world, { link, ...options } = {}) {
  browser ??= chromium.launch({ executablePath: which.sync('chromium'), args: ['--disable-gpu', '--disable-quic'] });
  const url = link ?? (await world.json(['dashboard'])).url;
  const context = await (await browser).newContext({ viewport: { width: 1280, height: 800 }, ...options });
  const errors = [];
  context.on('weberror', (error) => errors.push(error.error().message));
  context.on('console', (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()));
  context.on('request', (request) => request.url().startsWith(new URL(url).origin) || errors.push(request.url()));
  onTestFinished(async () => {
    await context.close();
    expect(errors).toEqual([]);
  });
  const page = await context.newPage();
  await page.goto(url);
  return Object.assign(page, {
    go: (name) => page.getByRole('navigation').getByRole('link', { name }).click(),
    press: (name) => page.getByRole('button', { name, exact: typeof name === 'string' }).click(),
    sees: (text) => page.getByText(text).first().waitFor(),
    async say(label, text) {
      await page.getByLabel(label).fill(text);
      await page.keyboard.press('Enter');
    },
  });
}

export async function seriousViolations(page) {
  if (!(await page.evaluate('!!window.axe'))) await page.evaluate(AXE);
  const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'] })");
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
}
