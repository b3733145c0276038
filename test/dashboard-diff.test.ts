// A job's diff and its Undo button in real Chromium, against a real hub and real git.
import { join } from 'node:path';
import { afterAll, expect } from 'vitest';
import { closeBrowser, openDashboard, seriousViolations } from './support/browser.ts';
import { ROUTES, read, runEditingJob, write } from './support/edited-project.ts';
import { test, testWith } from './support/test.ts';
import { bash } from './support/world.ts';

test.override({ fakeClaude: true });
afterAll(closeBrowser);

async function openJob(world, jobId, options) {
  const link = new URL((await world.json(['dashboard'])).url);
  link.pathname = `/jobs/${jobId}`;
  return openDashboard(world, { link: link.href, ...options });
}

testWith(
  'chromium',
  'a diff is shown by file, and is undone and redone after a list of its files',
  async ({ world }) => {
    const html = `<img src=x onerror="document.title=1">${'wide'.repeat(100)}\n`;
    const { jobId } = await runEditingJob(world, write(world, 'page.html', html), bash('rm old.txt'));
    const edited = read(world, 'routes.js');
    const page = await openJob(world, jobId, { viewport: { width: 375, height: 800 }, colorScheme: 'dark' });
    await page.getByText('Diff of 3 files').click();
    await page.sees('+const version = 2;');
    expect(await page.locator('.line.added').allTextContents()).toEqual([`+${html.trim()}`, '+const version = 2;']);
    expect(await page.locator('.file-diff', { hasText: 'uncertain' }).locator('summary b').innerText()).toBe('old.txt');
    expect(await page.locator('.thread').evaluate((box) => box.scrollWidth - box.clientWidth)).toBe(0);
    expect(await seriousViolations(page)).toEqual([]);

    const dialog = page.getByRole('dialog');
    await page.getByRole('button', { name: 'Undo' }).press('Enter');
    await dialog.getByText('somebody else may have').waitFor();
    expect(await dialog.locator('code').allTextContents()).toEqual(['old.txt', 'page.html', 'routes.js']);
    await page.keyboard.press('Enter');
    await dialog.waitFor({ state: 'detached' });
    expect(read(world, 'routes.js')).toBe(edited);

    // The user edits the job's line while the dialog is open.
    await page.press('Undo');
    await dialog.getByText('somebody else may have').waitFor();
    world.write(join(world.backend, 'routes.js'), ROUTES.replace('1', '3'));
    await page.press('Undo 3 files');
    await dialog.getByRole('alert').getByLabel('Files').getByText('routes.js').waitFor();
    expect(world.wrote('page.html')).toBe(true);
    await page.press('Close');

    world.write(join(world.backend, 'routes.js'), edited);
    await page.press('Undo');
    await page.press('Undo 3 files');
    await page.press('Redo');
    expect([read(world, 'routes.js'), read(world, 'old.txt')]).toEqual([ROUTES, 'old\n']);
    await page.press('Redo 3 files');
    await page.sees('Redone');
    expect([read(world, 'routes.js'), world.wrote('old.txt')]).toEqual([edited, false]);

    await world.iris(['undo', '--yes']);
    await page.locator('.changes').getByText('undone').waitFor();
  },
);

testWith('chromium', 'a large diff is drawn a page at a time, and a job with no diff says so', async ({ world }) => {
  const command = 'seq 50000 > big.txt; mkdir many; for n in $(seq 300); do echo $n > many/$n; done';
  const { web, jobId } = await runEditingJob(world, bash(command));
  const page = await openJob(world, jobId);
  await page.getByText('Diff of 302 files').click();
  await page.locator('.file-diff summary', { hasText: 'big.txt' }).click();
  await page.press('Show more (49,500 lines left)');
  await page.sees(/^\+1000$/);
  await page.sees('Show more (202 files left)');
  expect(await page.locator('*').count()).toBeLessThan(4000);

  const path = world.project('plain');
  world.configure({ teams: { plain: { path, grantPermission: 'yes' } } });
  const edit = { call: { tool: 'Write', input: { file_path: join(path, 'note.txt'), content: 'x' } } };
  const outsideGit = await web.ask(world.script(edit), { toTeam: 'plain' });
  await page.goto(new URL(`/jobs/${outsideGit.jobId}`, page.url()).href);
  await page.locator('.part', { hasText: 'note.txt' }).getByText('no diff').waitFor();
  expect(await page.getByRole('button', { name: 'Undo' }).count()).toBe(0);
});
