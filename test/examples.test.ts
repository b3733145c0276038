import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { commitAll } from './support/git.ts';
import { test } from './support/test.ts';
import { bash, ROOT } from './support/world.ts';

const PAGE = readFileSync(join(ROOT, 'docs/examples.md'), 'utf8');
const CALLS = [...PAGE.matchAll(/^```json (\w+)\n(.*?)^```/gms)].map(([, tool, json]) => [tool, JSON.parse(json)]);

/** What the model says to a prompt that holds these words. */
const REPLIES = [
  ['Merge them into one answer', (prompt) => ({ text: `Plan for ${prompt.match(/(?<=^### )\w+/gm)}` })],
  ['Where do you use', () => ({ text: 'In orders.' })],
  ['use your API', (prompt) => ({ text: JSON.stringify({ approved: false, concerns: prompt.match(/^\+retry.*/gm) }) })],
  ['backend says', () => ({ text: 'Retry with a key.\n[RESOLVED]' })],
  ['Which version', () => ({ text: '{"version": 3}' })],
  ['Upgrade zod', () => bash('echo 4 > zod-version')],
];

test('each call of docs/examples.md does what the page says', async ({ world }) => {
  const teams = { fake: undefined, billing: { path: world.project('billing') } };
  world.configure({ teams, workspaces: { shop: { teams: ['web', 'backend', 'billing'] } } });
  world.project('web', { 'orders.js': 'post()\n' });
  commitAll(world, world.web);
  world.project('web', { 'orders.js': 'retry(post)\n' });
  world.otherwise = (prompt) => REPLIES.find(([words]) => prompt.includes(words))?.[1](prompt);
  const { call } = await world.connect({ dialog: () => ({ action: 'accept', content: { decision: 'allow' } }) });
  const replies = [];
  for (const [tool, args] of CALLS) {
    replies.push(await call(tool, args.jobId ? { ...args, jobId: replies.at(-1).jobId } : args));
  }
  expect(replies).toMatchObject([
    {
      results: [{ response: 'In orders.' }, { response: 'In orders.' }],
      aggregated: { response: 'Plan for backend,billing' },
    },
    { notified: ['backend', 'billing'] },
    { parsed: { approved: false, concerns: ['+retry(post)'] } },
    { resolved: true, finalAnswer: 'Retry with a key.' },
    { results: [{ parsed: { version: 3 } }, { parsed: { version: 3 } }] },
    { status: 'queued' },
    { status: 'completed', changedFiles: ['zod-version'] },
    { jobs: [{ to: 'billing' }] },
  ]);
});
