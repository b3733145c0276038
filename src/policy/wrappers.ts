// Finds the commands that a command may run through other programs, such as `sudo`, `xargs` or `sh -c`.
import { parseShell } from './shell.ts';
import { startsWindowsShell, windowsCommands } from './windows-shell.ts';

/** Programs that run an argument as a script, or else what is piped into them. */
const SHELLS = new Set(['sh', 'bash', 'zsh', 'dash', 'ash', 'ksh', 'mksh', 'fish', 'csh', 'tcsh', 'nu', 'eval']);
/** Wrappers that may also hand an argument to a shell, as in `su -c 'make install'`. */
const SCRIPT_WRAPPERS = new Set(['su', 'runuser', 'sg', 'script', 'flock', 'watch', 'parallel', 'nix-shell']);
/** Programs that run some of their arguments as another command. */
const WRAPPERS = new Set([
  ...SCRIPT_WRAPPERS,
  'env',
  'sudo',
  'doas',
  'pkexec',
  'command',
  'builtin',
  'exec',
  'nohup',
  'time',
  'timeout',
  'nice',
  'ionice',
  'taskset',
  'caffeinate',
  'chroot',
  'unshare',
  'busybox',
  'stdbuf',
  'setsid',
  'xargs',
  'find',
  'npx',
  'wsl',
  // Keywords of fish, which a POSIX parser takes for programs.
  'and',
  'or',
  'not',
  'begin',
]);
/** A script may be attached to its option: `--command=script`, `-cscript`, or `-Sscript` for `env`. */
const OPTION_BEFORE_SCRIPT = /^--[\w-]+=|^-[a-z]*?[cCS](?=.)/;
const ENV_SPLIT_OPTION = /^-\w*S|^--s/;

// A command beyond one of these limits is treated as one that could run anything.
const MAX_WRAPPED_WORDS = 200;
const MAX_SCRIPT_DEPTH = 4;

/** A program's name without its folder, its letter case or a Windows extension, none of which need change what runs. */
export function programName(program: string): string {
  const name = program.split(/[\\/]/).at(-1) ?? '';
  return name.toLowerCase().replace(/\.(exe|cmd|bat|com|ps1)$/, '');
}

export function runsOtherCommands(program: string): boolean {
  const name = programName(program);
  return WRAPPERS.has(name) || SHELLS.has(name) || startsWindowsShell([name, '/c']);
}

/** Where in its words a command may start. A wrapper's own options are not parsed, so that may be at any word. */
export function commandStarts(words: string[]): number[] {
  const name = programName(words[0] ?? '');
  if (!WRAPPERS.has(name)) return [0];
  const indexes = [...words.keys()];
  if (name !== 'find') return indexes;
  const actionIndex = words.findIndex((word) => /^-(exec|ok)/.test(word));
  return actionIndex < 0 ? [0] : [0, ...indexes.slice(actionIndex)];
}

/** The arguments that the program may run as scripts. Undefined when it runs a script that is not among them. */
export function scriptsOf([program = '', ...args]: string[]): string[] | undefined {
  const name = programName(program);
  const splitsString = name === 'env' && args.some((arg) => ENV_SPLIT_OPTION.test(arg));
  if (!SHELLS.has(name) && !SCRIPT_WRAPPERS.has(name) && !splitsString) return [];
  const candidates = name === 'eval' ? [args.join(' ')] : args;
  const scripts = candidates.filter((arg) => !arg.startsWith('-'));
  // With no script among its arguments, a shell runs whatever is piped into it.
  const attached = candidates.filter((arg) => OPTION_BEFORE_SCRIPT.test(arg) && /[\s=]/.test(arg));
  if (SHELLS.has(name) && scripts.length === 0 && !attached.some((arg) => /\s/.test(arg))) return undefined;
  return [...scripts, ...attached.map((arg) => arg.replace(OPTION_BEFORE_SCRIPT, ''))];
}

/** The commands in the scripts that one command is given. Undefined when they cannot be determined. */
function commandsInScripts(words: string[], source: string, depth: number): string[][] | undefined {
  if (startsWindowsShell(words)) {
    // The source is searched too, because the POSIX parser drops the backslashes of an unquoted path.
    return words.length > 1 ? windowsCommands(`${words.join(' ')}\n${source}`) : undefined;
  }
  const found = scriptsOf(words)?.map((script) => possibleCommands(script, depth + 1));
  return found?.every((commands) => commands !== undefined) ? found.flat() : undefined;
}

/** The words of every command that the source may run. Returns undefined when they cannot be determined. */
export function possibleCommands(source: string, depth = 0): string[][] | undefined {
  const { commands, isOpaque } = parseShell(source);
  if (isOpaque || depth > MAX_SCRIPT_DEPTH) return undefined;
  const found: string[][][] = [];
  for (const words of commands) {
    const starts = commandStarts(words);
    if (starts.length > MAX_WRAPPED_WORDS) return undefined;
    for (const start of starts) {
      const command = words.slice(start);
      const nested = commandsInScripts(command, source, depth);
      if (!nested) return undefined;
      found.push([command], nested);
    }
  }
  return found.flat();
}
