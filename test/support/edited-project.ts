// A git project in which a job has made edits, for the tests of what people see of a diff.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { commitAll } from './git.ts';

export const ROUTES = 'const routes = [];\nconst version = 1;\nexport default routes;\n';

export const write = (world, name, content = 'x') => ({
  call: { tool: 'Write', input: { file_path: join(world.backend, name), content } },
});

export const read = (world, name) => readFileSync(join(world.backend, name), 'utf8');

/** Commits `routes.js` and `old.txt` in `backend`, then runs a job that changes `routes.js` and takes these steps. */
export async function runEditingJob(world, ...steps) {
  world.configure({ backend: { grantPermission: 'yes' } });
  commitAll(world, world.project('backend', { 'routes.js': ROUTES, 'old.txt': 'old\n' }));
  const web = await world.connect();
  const edit = write(world, 'routes.js', ROUTES.replace('1', '2'));
  const { jobId } = await web.ask(`Raise the version. ${world.script(edit, ...steps, { text: 'Done.' })}`);
  return { web, jobId };
}
