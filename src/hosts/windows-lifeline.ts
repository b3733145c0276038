import { spawnSync } from 'node:child_process';
import spawn from 'cross-spawn';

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
  stdin.on('error', () => killTree(pid));
  process.stdin.pipe(stdin, { end: false });
  process.stdin.on('close', () => killTree(pid));
}
