// `iris dashboard`: opens the dashboard with a single-use login link, or logs all browsers out.
import type { Command } from 'commander';
import { locatePaths } from '../../base/paths.ts';
import { controlDashboardLogin } from '../../link/request.ts';
import { showLink } from '../browser.ts';
import { type Flags, withJson } from '../flags.ts';
import { print, printJson } from '../output.ts';

async function dashboard(flags: Flags): Promise<void> {
  const url = await controlDashboardLogin(locatePaths(), flags.logout ? 'logout' : 'login');
  if (flags.json) {
    printJson(flags.logout ? { loggedOut: true } : { url });
  } else if (flags.logout) {
    print('Every browser is logged out.');
  } else {
    await showLink(url, { openBrowser: !flags.print });
  }
}

export function register(program: Command): void {
  const command = program
    .command('dashboard')
    .description('Open the dashboard in your browser')
    .option('--print', 'Print the login link without opening it')
    .option('--logout', 'Log every browser out');
  withJson(command).action(dashboard);
}
