import { execFileSync } from 'node:child_process';

/** Runs git as the world's user. */
export const git = (world, cwd, ...args) =>
  execFileSync('git', ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', ...args], {
    cwd,
    env: world.env,
    encoding: 'utf8',
    stdio: 'pipe',
  }).trim();

/** Makes a repository if there is none, and commits all that is in it. */
export function commitAll(world, cwd, message = 'Work') {
  git(world, cwd, 'init', '-q');
  git(world, cwd, 'add', '-A');
  git(world, cwd, 'commit', '-q', '--allow-empty', '-m', message);
}
