// Builds the command that shows a desktop notification. The title and body are passed as arguments or environment
// variables, never inside a script, so that they cannot inject code.
import { preview, printable } from '../base/text.ts';
import type { Command } from '../hosts/host.ts';
import type { HubEvent } from './event.ts';
import { escapeMarkup } from './formats.ts';

const MAX_TITLE_CHARS = 100;
const MAX_BODY_CHARS = 250;

const APPLESCRIPT = ['on run argv', 'display notification (item 2 of argv) with title (item 1 of argv)', 'end run'];

const POWERSHELL =
  'Add-Type -AssemblyName System.Windows.Forms; $icon = New-Object Windows.Forms.NotifyIcon; ' +
  '$icon.Icon = [Drawing.SystemIcons]::Information; $icon.Visible = $true; ' +
  "$icon.ShowBalloonTip(5000, $env:IRIS_TITLE, $env:IRIS_BODY, 'None'); Start-Sleep 5; $icon.Dispose()";

/** What can hide a notification although its command succeeds, so that Iris cannot detect it. */
export function desktopCaveat(platform: NodeJS.Platform): { message: string; hint: string } | undefined {
  if (platform !== 'darwin') return undefined;
  return {
    message: 'macOS shows no notification until Script Editor may send them, and Iris cannot tell whether it may.',
    hint: 'Run `display notification "test"` in Script Editor once, and allow it in System Settings > Notifications.',
  };
}

export function desktopCommand({ summary, detail }: HubEvent): Omit<Command, 'cwd'> {
  const title = `Iris: ${printable(preview(summary, MAX_TITLE_CHARS))}`;
  const body = printable(preview(detail || summary, MAX_BODY_CHARS));
  if (process.platform === 'darwin') {
    return { program: 'osascript', args: [...APPLESCRIPT.flatMap((line) => ['-e', line]), title, body], env: {} };
  }
  if (process.platform === 'win32') {
    const env = { IRIS_TITLE: title, IRIS_BODY: body };
    return { program: 'powershell', args: ['-NoProfile', '-Command', POWERSHELL], env };
  }
  // notify-send reads the body as markup, and a backslash as an escape.
  const args = ['--app-name=Iris', '--', title, escapeMarkup(body).replaceAll('\\', '\\\\')];
  return { program: 'notify-send', args, env: {} };
}
