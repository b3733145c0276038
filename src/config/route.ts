// What a team's `remote` says: a destination for ssh, an ssh command, or any command that runs another somewhere else.
import { basename } from 'node:path';
import { split } from 'shlex';
import { expandHome } from '../base/paths.ts';

export interface SshRoute {
  program: string;
  options: string[];
  destination: string;
  /** What follows the destination, such as `docker exec -i box`. */
  inner: string[];
}

export type Route = SshRoute | { prefix: string[] };

/** An option of ssh, or a cluster of them, whose value is the next word. */
const TAKES_VALUE = /^-[46AaCfGgKkMNnqsTtVvXxYy]*[BbcDEeFIiJLlmOoPpQRSWw]$/;
const WITH_PORT = /^([^:/]+):(\d+)$/;

function sshRoute(program: string, words: string[]): SshRoute | undefined {
  const options: string[] = [];
  const rest = [...words];
  const takeOptions = (): void => {
    while (rest[0]?.startsWith('-') && rest[0] !== '--') {
      options.push(...rest.splice(0, TAKES_VALUE.test(rest[0]) ? 2 : 1).map((word) => expandHome(word)));
    }
    if (rest[0] === '--') rest.shift();
  };
  takeOptions();
  const given = rest.shift();
  takeOptions();
  if (!given || given.startsWith('-')) return undefined;
  const [, destination = given, port] = WITH_PORT.exec(given) ?? [];
  return { program, options: port ? ['-p', port, ...options] : options, destination, inner: rest };
}

/** Nothing, for a text that is none of these. */
export function parseRemote(text: string): Route | undefined {
  let words: string[];
  try {
    words = split(text);
  } catch {
    return undefined;
  }
  const [first, ...rest] = words;
  if (!first || first.startsWith('-')) return undefined;
  if (basename(first) === 'ssh') return sshRoute(expandHome(first), rest);
  if (/^(ssh:\/\/.+|[^/]+)$/.test(first) && (rest.length === 0 || first.includes('@'))) return sshRoute('ssh', words);
  return { prefix: [expandHome(first), ...rest] };
}
