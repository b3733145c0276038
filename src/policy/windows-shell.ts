// Finds the commands in a script for PowerShell or cmd. Iris has no parser for either, so it errs on the side of finding
// too many, which suits only rules that restrict.

const MAX_WORDS = 1000;
/** A path's backslashes may have been lost to the POSIX parser, so only the end of the name is matched. */
const POWERSHELL = /(powershell|pwsh)(\.exe)?$/i;
const CMD = /(^|[\\/])cmd$|cmd\.exe$/i;

const COMMAND_SEPARATOR = /[;|&(){}\r\n]/;
/** Quotes, and the escape characters of both shells, each with the line break that it may escape. */
const QUOTING = /["']|[`^](\r?\n)?/g;
/** Ways to run a command that the script does not spell out. */
const INDIRECTIONS = [
  /\b(iex|invoke-expression|start-process|saps|set-alias|new-alias)\b/i,
  // The call operators, on a variable or an expression.
  /(?<!&)&\s*[$(]|(^|[\s;])\.\s+[$(]/,
  // `-EncodedCommand` may be shortened, and `-` reads the script from stdin.
  /(powershell|pwsh).*\s[-/](e|ec|en\w*)?(\s|$)/i,
  // A variable of cmd in the place of a program.
  /(\/[ck]|[&|])\s*[%!]/i,
];

/** Whether the command starts PowerShell, or gives cmd a script. */
export function startsWindowsShell([program = '', ...args]: string[]): boolean {
  return POWERSHELL.test(program) || (CMD.test(program) && args.some((arg) => /^\/+[ckr]/i.test(arg)));
}

/** Any word may start a command. Returns undefined when there is no telling what the script runs. */
export function windowsCommands(script: string): string[][] | undefined {
  const text = script.replace(QUOTING, '');
  if (text.split(/\s+/).length > MAX_WORDS || INDIRECTIONS.some((pattern) => pattern.test(text))) return undefined;
  return text.split(COMMAND_SEPARATOR).flatMap((part) => {
    // Neither `$result=git push` nor `cmd /cgit push` needs a space before the program.
    const words = part.replace(/(\$\w+=|\s\/[ck])/gi, '$1 ').match(/\S+/g) ?? [];
    return words.map((_word, index) => words.slice(index));
  });
}
