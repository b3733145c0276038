// `iris doctor`: prints the results of the checks in ../doctor/.
import type { Command } from 'commander';
import { locatePaths } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { type Flags, withJson } from '../flags.ts';
import { applyStyle, print, printJson, printStyled } from '../output.ts';

const COLOURS = { ok: 'green', warn: 'yellow', fail: 'red' } as const;
const LEVEL_WIDTH = 4;
const GAP = '  ';

async function doctor(flags: Flags): Promise<void> {
  const { runChecks } = await import('../doctor/checks.ts');
  const checks = await runChecks(locatePaths());
  const ok = checks.every(({ level }) => level !== 'fail');
  if (!ok) process.exitCode = 1;
  if (flags.json) return printJson({ ok, checks });
  const nameWidth = Math.max(...checks.map(({ name }) => name.length));
  const hintIndent = ' '.repeat(LEVEL_WIDTH + nameWidth + 2 * GAP.length);
  for (const { name, level, message, hint } of checks) {
    const columns = [
      applyStyle(COLOURS[level], level.padEnd(LEVEL_WIDTH)),
      printable(name.padEnd(nameWidth) + GAP + message),
    ];
    printStyled(columns.join(GAP));
    if (hint) print(hintIndent + hint);
  }
}

export function register(program: Command): void {
  withJson(program.command('doctor').description('Check your setup, and explain how to fix any problems')).action(
    doctor,
  );
}
