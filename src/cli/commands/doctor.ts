import type { Command } from 'commander';
import { locatePaths } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { type Flags, withJson } from '../flags.ts';
import { paint, print, printJson, printPainted } from '../output.ts';

const COLOURS = { ok: 'green', warn: 'yellow', fail: 'red' } as const;

async function doctor(flags: Flags): Promise<void> {
  const checks = await (await import('../doctor/checks.ts')).runChecks(locatePaths());
  const ok = checks.every(({ level }) => level !== 'fail');
  if (!ok) process.exitCode = 1;
  if (flags.json) return printJson({ ok, checks });
  const width = Math.max(...checks.map(({ name }) => name.length));
  for (const { name, level, message, hint } of checks) {
    printPainted(`${paint(COLOURS[level], level.padEnd(4))}  ${printable(`${name.padEnd(width)}  ${message}`)}`);
    if (hint) print(`${' '.repeat(width + 8)}${hint}`);
  }
}

export function register(program: Command): void {
  withJson(program.command('doctor').description('Check the set-up, and say how to mend it')).action(doctor);
}
