import { spawnSync } from 'node:child_process';
import spawn from 'cross-spawn';

/** Set for a command that gets one line, and then the end of its input. */
export const ONE_LINE = 'IRIS_ONE_LINE';

export function killTree(pid: number): void {
  spawnSync('taskkill', ['/pid', String(pid), '/t', '/f'], { stdio: 'ignore', windowsHide: true });
}

/**
 * The lifeline where there is no POSIX shell: a process of its own that runs the command until stdin closes.
 * `cross-spawn` starts a `.cmd` shim with its arguments escaped.
 */
export function holdLifeline([program = '', ...args]: string[]): void {
  const child = spawn(program, args, { stdio: ['pipe', 'inherit', 'inherit'], windowsHide: true });
  child.on('error', (error) => {
    process.stderr.write(`${error.message}\n`);
    process.exit(127);
  });
  child.on('exit', (code) => process.exit(code ?? 1));
  const { pid, stdin } = child;
  if (pid === undefined || !stdin) return;
  process.stderr.write(`iris-pid:${pid}\n`);
  stdin.on('error', () => process.env[ONE_LINE] || killTree(pid));
  process.stdin.pipe(stdin, { end: false });
  if (process.env[ONE_LINE]) process.stdin.on('data', (chunk: Buffer) => chunk.includes('\n') && stdin.end());
  process.stdin.on('close', () => killTree(pid));
}
