// The lifeline for Windows: a wrapper process that kills an agent when the hub's pipe to its stdin closes.
import { spawnSync } from 'node:child_process';
import spawn from 'cross-spawn';
import { logIgnored } from '../base/ignored.ts';

/** Set for a command that gets one line, and then the end of its input. */
export const ONE_LINE_VARIABLE = 'IRIS_ONE_LINE';

export function killTree(pid: number): void {
  spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore', windowsHide: true });
}

/**
 * The lifeline process's main function. It uses `cross-spawn`, which can start a `.cmd` shim with escaped arguments.
 */
export function runLifeline([program = '', ...args]: string[]): void {
  const child = spawn(program, args, { stdio: ['pipe', 'inherit', 'inherit'], windowsHide: true });
  child.on('error', (error) => {
    process.stderr.write(`${error.message}\n`);
    process.exit(127);
  });
  child.on('exit', (code) => process.exit(code ?? 1));
  const { pid, stdin } = child;
  if (pid === undefined || !stdin) return;
  process.stderr.write(`iris-pid:${pid}\n`);
  const wantsOneLine = Boolean(process.env[ONE_LINE_VARIABLE]);
  stdin.on('error', (error) => {
    logIgnored("writing to a command's stdin", error);
    // A one-shot command need not read its input.
    if (!wantsOneLine) killTree(pid);
  });
  process.stdin.pipe(stdin, { end: false });
  if (wantsOneLine) {
    process.stdin.on('data', (chunk: Buffer) => {
      if (chunk.includes('\n')) stdin.end();
    });
  }
  process.stdin.on('close', () => killTree(pid));
}
