// Shows long text in the user's pager, which is chosen and set up as git does it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import which from 'which';
import { expectedError } from '../base/ignored.ts';

/** What a shell exits with when it cannot run a command, or cannot find it. */
const NOT_RUN_EXIT_CODES = [126, 127];

function findPager(): string | undefined {
  const pager = process.env.GIT_PAGER ?? process.env.PAGER;
  if (pager !== undefined) return pager.trim() || undefined;
  return process.env.TERM !== 'dumb' && which.sync('less', { nothrow: true }) ? 'less' : undefined;
}

/** Returns false if the pager could not be run. */
async function runPager(command: string, text: string): Promise<boolean> {
  // These make `less` keep colours, leave the text on the screen, and exit at once if it fits.
  const env = { LESS: 'FRX', LV: '-c', ...process.env };
  const pager = spawn(command, { shell: true, env, stdio: ['pipe', 'inherit', 'inherit'] });
  // Ctrl-C is for the pager. If this process exited first, the shell and the pager would both read the keyboard.
  const ignoreInterrupt = (): void => undefined;
  process.on('SIGINT', ignoreInterrupt);
  // Writing fails when the user quits before the end.
  pager.stdin.on('error', expectedError).end(text);
  const [exitCode] = await once(pager, 'exit');
  process.off('SIGINT', ignoreInterrupt);
  return !NOT_RUN_EXIT_CODES.includes(exitCode);
}

/** Every part of `text` must come from `applyStyle` or `printable`. */
export async function page(text: string): Promise<void> {
  const pager = findPager();
  const wasShown = pager !== undefined && (await runPager(pager, text));
  if (!wasShown) process.stdout.write(text);
}
