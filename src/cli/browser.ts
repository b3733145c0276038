// Prints a dashboard login link and opens it in the user's browser.

import { spawn } from 'node:child_process';
import { deferred, settlesWithin } from '../base/async.ts';
import { logIgnored } from '../base/ignored.ts';
import { print, printInfo } from './output.ts';

const OPENERS: Partial<Record<NodeJS.Platform, string[]>> = {
  darwin: ['open'],
  win32: ['rundll32', 'url.dll,FileProtocolHandler'],
};

/** An opener that is still running after this long is assumed to be the browser itself. */
const OPENER_WAIT_MS = 1500;

/** Returns the command that opens a URL, or an empty list if there is none. */
function findOpener(): string[] {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY } = process.env;
  if (BROWSER) return [BROWSER];
  const platformOpener = OPENERS[process.platform];
  if (platformOpener) return platformOpener;
  // With no display, xdg-open would start a text browser.
  return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : [];
}

/** Returns whether a browser was opened. */
async function openInBrowser(link: string): Promise<boolean> {
  const [program, ...args] = findOpener();
  if (!program) return false;
  const succeeded = deferred<boolean>();
  const child = spawn(program, [...args, link], { stdio: 'ignore', detached: true });
  child.on('error', (error) => {
    logIgnored('opening the browser', error);
    succeeded.resolve(false);
  });
  child.on('exit', (code) => succeeded.resolve(code === 0));
  child.unref();
  const hasExited = await settlesWithin(succeeded.promise, OPENER_WAIT_MS);
  return hasExited ? succeeded.promise : true;
}

export async function showLink(link: string, { openBrowser }: { openBrowser: boolean }): Promise<void> {
  print(link);
  const isOpened = openBrowser && (await openInBrowser(link));
  printInfo(
    `${isOpened ? 'Opened in your browser.' : 'Open that in a browser.'} The link works once, within ten minutes.`,
  );
}
