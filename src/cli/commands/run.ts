// `iris run`: runs a coding agent in the current directory, with Iris added as an MCP server for that run only.

import { fstatSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { locatePaths, realPath } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { decodeText } from '../../base/text-file.ts';
import { loadConfig } from '../../config/load.ts';
import { findContainingTeam } from '../../config/teams.ts';
import { describeExit } from '../../hosts/host.ts';
import { connect } from '../../link/connect.ts';
import type { RunRequest } from '../../vendors/client.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { EXIT_INTERRUPTED } from '../exit-codes.ts';
import { type Flags, withJson } from '../flags.ts';
import { attachIris } from '../launcher/attach.ts';
import { getAgentProgram, requireVendor, resolveExecutable, runInForeground } from '../launcher/executable.ts';
import { hasTerminal, printJson, warn } from '../output.ts';

interface RunFlags extends Flags {
  prompt?: string;
  continue?: boolean;
  resume?: string;
  model?: string;
}

const MAX_OUTPUT_IN_ERROR_CHARS = 1000;

/** Returns the text of `-p`, followed by anything that is piped in. */
async function readPrompt(text: string): Promise<string> {
  const stdin = fstatSync(0);
  const readsStdin = text === '-' || stdin.isFIFO() || stdin.isFile();
  const piped = readsStdin ? decodeText('stdin', await buffer(process.stdin), 'invalid_input').text : '';
  const prompt = [text === '-' ? '' : text, piped].filter((part) => part.trim()).join('\n\n');
  if (prompt) return prompt;
  throw new IrisError('invalid_input', 'The prompt is empty.', 'Pass a text to -p, or pass `-` and pipe the text in.');
}

/** Commander merges the arguments before and after `--`, so the split is recovered from `process.argv`. */
function splitArguments(args: string[]): { agentArg: string | undefined; extraArgs: string[] } {
  const separatorIndex = process.argv.indexOf('--');
  const countAfterSeparator = separatorIndex < 0 ? 0 : process.argv.length - separatorIndex - 1;
  const irisArgs = args.slice(0, Math.max(0, args.length - countAfterSeparator));
  if (irisArgs.length <= 1) return { agentArg: irisArgs[0], extraArgs: args.slice(irisArgs.length) };
  const hint = "Give a prompt with -p, in quotes, and the agent's own options after `--`.";
  throw new IrisError('invalid_input', '`iris run` takes the name of one agent.', hint);
}

async function run(positionals: string[], flags: RunFlags): Promise<void> {
  const { agentArg, extraArgs } = splitArguments(positionals);
  const paths = locatePaths();
  const config = loadConfig(paths);
  const team = findContainingTeam(config, realPath(process.cwd()));
  const agent = agentArg ?? team?.agent ?? config.settings.defaultAgent;
  const agentProgram = getAgentProgram(paths, config, agent);
  const oneShot = flags.prompt !== undefined;
  if (!oneShot && (flags.json || !hasTerminal())) {
    const message = `Without -p, \`iris run\` ${flags.json ? 'prints no JSON' : 'needs a terminal'}.`;
    throw new IrisError('invalid_input', message, 'For one answer: iris run -p "<text>"');
  }
  const request: RunRequest = {
    oneShot,
    latest: flags.continue === true,
    resume: flags.resume,
    model: flags.model,
    isTeam: team !== undefined,
    extraArgs,
  };
  const vendor = requireVendor(agentProgram);
  const args = CLIENTS[vendor].runArgs(request);
  const executable = resolveExecutable(agentProgram);
  const input = flags.prompt === undefined ? undefined : await readPrompt(flags.prompt);

  // Connecting starts the hub if necessary. Started from here, it gets the user's whole environment, and is ready for
  // the agent's first turn.
  const link = await connect(paths, { kind: 'cli', directory: process.cwd() });
  link.socket.destroy();
  const attachment = attachIris(paths, vendor, request, executable.env);
  let response = '';
  const onOutput = (text: string): void => {
    if (flags.json) {
      response += text;
    } else {
      process.stdout.write(printable(text));
    }
  };
  const exit = await runInForeground(
    { ...executable, env: { ...executable.env, ...attachment.env } },
    [...attachment.args, ...args],
    oneShot ? { input, onOutput } : {},
  ).finally(async () => warn(await attachment.close()));

  if (exit.signal === 'SIGINT' || exit.code === EXIT_INTERRUPTED) {
    process.exitCode = EXIT_INTERRUPTED;
  } else if (exit.code !== 0) {
    const output = response.trim().slice(-MAX_OUTPUT_IN_ERROR_CHARS);
    const details = output ? ` It said: ${output}` : '';
    const hint = `\`iris auth ${agent} status\` checks its login. Its own options go after \`--\`.`;
    throw new IrisError('agent_error', `${agentProgram.title} ${describeExit(exit)}.${details}`, hint);
  } else if (flags.json) {
    printJson({ agent, response: response.trim() });
  }
}

/** Rejects a value that the agent would take for an option. */
function parseOptionValue(text: string): string {
  if (/^[^\s-]/.test(text)) return text;
  throw new InvalidArgumentError('It cannot be empty, or start with "-".');
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .description('Run a coding agent in this directory, with Iris attached')
    .usage('[options] [agent] [-- agent options]')
    .argument('[agent...]', "The agent to run. Default: the current team's agent, or settings.defaultAgent")
    .option('-p, --prompt <text>', 'Print one answer and exit. Piped input is appended to the text; `-` uses only that')
    .addOption(new Option('-c, --continue', "Continue this directory's latest conversation").conflicts('resume'))
    .option('-r, --resume <id>', 'Continue a conversation, by the id that the agent gave it', parseOptionValue)
    .option('-m, --model <name>', "The model to use. Default: the agent's own choice", parseOptionValue);
  withJson(command).action(run);
}
