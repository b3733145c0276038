import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8').replaceAll('\0', ' ');
  } catch {
    return '';
  }
}

function all() {
  if (process.platform === 'linux') {
    const pids = readdirSync('/proc').map(Number).filter(Boolean);
    return pids.map((pid) => ({ pid, environment: read(pid, 'environ') }));
  }
  const lines = execFileSync('ps', ['-Eaxww', '-o', 'pid=,command='], { encoding: 'utf8', maxBuffer: 2 ** 28 }).split(
    '\n',
  );
  return lines.map((line) => ({ pid: Number.parseInt(line, 10), environment: `${line} `, command: line }));
}

/** The live processes whose environment holds one of these exact settings. A zombie has none. */
export const processesWith = (...settings) =>
  all()
    .filter(({ environment }) => settings.some((setting) => environment.includes(`${setting} `)))
    .map((found) => ({ command: read(found.pid, 'cmdline'), ...found }));
