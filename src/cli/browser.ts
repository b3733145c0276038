import { spawn } from 'node:child_process';
import { deferred, settlesWithin } from '../base/async.ts';
import { note, print } from './output.ts';

const OPENERS: Partial<Record<NodeJS.Platform, string[]>> = {
  darwin: ['open'],
  win32: ['rundll32', 'url.dll,FileProtocolHandler'],
};

/** One that is still running by then is taken to be the browser itself. */
const OPENING_MS = 1500;

async function open(link: string): Promise<boolean> {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY } = process.env;
  // With no display, xdg-open would start a text browser.
  const [program, ...args] = BROWSER
    ? [BROWSER]
    : (OPENERS[process.platform] ?? (DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : []));
  if (!program) return false;
  const ended = deferred<boolean>();
  const child = spawn(program, [...args, link], { stdio: 'ignore', detached: true });
  child
    .on('error', () => ended.resolve(false))
    .on('exit', (code) => ended.resolve(code === 0))
    .unref();
  return !(await settlesWithin(ended.promise, OPENING_MS)) || ended.promise;
}

export async function showLink(link: string, { opens }: { opens: boolean }): Promise<void> {
  print(link);
  const isOpened = opens && (await open(link));
  note(`${isOpened ? 'Opened in your browser.' : 'Open that in a browser.'} The link works once, within ten minutes.`);
}
