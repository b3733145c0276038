// Open requests and denied calls show wherever a job does.
import { expect } from 'vitest';
import { write } from './support/edited-project.ts';
import { test } from './support/test.ts';
import { bash, send } from './support/world.ts';

test.override({ fakeClaude: true });

async function shown(world, ...args) {
  const { stdout, stderr } = await world.iris(args);
  return stdout + stderr;
}

test('every list shows a request while it waits, and the denial afterwards', async ({ world }) => {
  world.configure({ teams: { infra: { path: world.project('infra') } } });
  const web = await world.connect();
  const job = await web.post(world.script(send('infra', world.script(bash('touch made\nrm README.md')))));
  const { requestId, jobId } = await world.request();

  for (const command of ['status', 'teams', 'jobs', 'brief']) {
    const text = await shown(world, command);
    expect(text, command).toContain('1 request waiting. To read and decide: iris requests');
    // These lists shorten the command, so they must not offer to allow it.
    expect(text, command).not.toContain('iris approve');
    if (command === 'status') expect(text).toContain(`${requestId}  infra: Bash: touch made`);
    if (command === 'teams') expect(text).toMatch(/^infra +claude +waiting/m);
    if (command === 'jobs') expect(text).toMatch(new RegExp(`^${job.jobId} +waiting`, 'm'));
  }
  expect((await web.call('list_jobs')).jobs).toMatchObject([{ request: { requestId } }, { request: { requestId } }]);
  expect((await web.call('list_teams')).teams.at(-1)).toMatchObject({ name: 'infra', openRequests: 1 });

  await world.iris(['deny', requestId, 'not now']);
  await world.iris(['job', job.jobId, '--wait']);
  for (const command of ['status', 'teams', 'jobs', 'brief']) {
    const text = await shown(world, command);
    expect(text, command).toMatch(new RegExp(`${jobId}.*1 call denied|1 call denied.*${jobId}`));
    expect(text, command).not.toContain('waiting');
  }
  expect(await shown(world, 'job', jobId)).toContain(
    'Not run: Bash: touch made ⏎ rm README.md\n  The user denied it: not now\n',
  );
  const { teams } = await web.call('team_status', { team: 'infra' });
  expect(teams[0].deniedJob).toMatchObject({ jobId, deniedCalls: 1 });
});

test('a completed job whose edits were all denied says so in lists', async ({ world }) => {
  world.configure({ backend: { grantPermission: 'no' } });
  const web = await world.connect();
  await web.ask(world.script(write(world, 'a.txt', 'a'), { text: 'All done!' }));
  expect((await web.call('list_jobs')).jobs).toMatchObject([{ status: 'completed', allEditsDenied: true }]);
  expect(await shown(world, 'jobs')).toContain('(all edits denied)');
  expect(await shown(world, 'brief')).toContain('completed, all edits denied: All done!');
});

test('`iris status` names a team that a mistake in the config has stopped', async ({ world }) => {
  world.configure({ backend: { disalowedTools: ['Bash'] } });
  await world.iris(['teams']);
  expect(await shown(world, 'status')).toMatch(
    /config\.yaml:\d+: .*backend takes no jobs\.\n +Write it as disallowedTools/,
  );
  expect((await world.status()).stoppedTeams).toMatchObject([{ team: 'backend', error: { code: 'config_invalid' } }]);
});
