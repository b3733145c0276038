import { fstatSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { IrisError } from '../../base/errors.ts';
import { locatePaths, realPath } from '../../base/paths.ts';
import { printable } from '../../base/text.ts';
import { decodeText } from '../../base/text-file.ts';
import { loadConfig } from '../../config/load.ts';
import { teamHolding } from '../../config/teams.ts';
import { describeExit } from '../../hosts/host.ts';
import { connect } from '../../link/connect.ts';
import type { RunRequest } from '../../vendors/client.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { type Flags, withJson } from '../flags.ts';
import { attach } from '../launcher/attach.ts';
import { foreground, launcherFor, programOf, vendorOf } from '../launcher/program.ts';
import { hasTerminal, printJson, warn } from '../output.ts';

interface RunFlags extends Flags {
  prompt?: string;
  continue?: boolean;
  resume?: string;
  model?: string;
}

/** The text, and after it what a shell pipes in. */
async function promptOf(text: string): Promise<string> {
  const stdin = fstatSync(0);
  const reads = text === '-' || stdin.isFIFO() || stdin.isFile();
  const piped = reads ? decodeText('stdin', await buffer(process.stdin), 'invalid_input').text : '';
  const prompt = [text === '-' ? '' : text, piped].filter((part) => part.trim()).join('\n\n');
  if (prompt) return prompt;
  throw new IrisError('invalid_input', 'The prompt is empty.', 'Give -p a text, or `-` and pipe one in.');
}

/** Commander does not tell the words after `--` from those before it. */
function split(words: string[]): [agent: string | undefined, more: string[]] {
  const at = process.argv.indexOf('--');
  const own = words.slice(0, Math.max(0, words.length - (at < 0 ? 0 : process.argv.length - at - 1)));
  if (own.length <= 1) return [own[0], words.slice(own.length)];
  const hint = "Give a prompt with -p, in quotes, and the agent's own options after `--`.";
  throw new IrisError('invalid_input', '`iris run` takes the name of one agent.', hint);
}

async function run(words: string[], flags: RunFlags): Promise<void> {
  const [named, more] = split(words);
  const paths = locatePaths();
  const config = loadConfig(paths);
  const team = teamHolding(config, realPath(process.cwd()));
  const agent = named ?? team?.agent ?? config.settings.defaultAgent;
  const launcher = launcherFor(paths, config, agent);
  const once = flags.prompt !== undefined;
  if (!once && (flags.json || !hasTerminal())) {
    const message = `Without -p, \`iris run\` ${flags.json ? 'prints no JSON' : 'needs a terminal'}.`;
    throw new IrisError('invalid_input', message, 'For one answer: iris run -p "<text>"');
  }
  const request: RunRequest = {
    oneShot: once,
    latest: flags.continue === true,
    resume: flags.resume,
    model: flags.model,
    isTeam: !!team,
    extraArgs: more,
  };
  const vendor = vendorOf(launcher);
  const args = CLIENTS[vendor].runArgs(request);
  const program = programOf(launcher);
  const input = flags.prompt === undefined ? undefined : await promptOf(flags.prompt);

  // Started from here, a hub has all of the user's environment, and is ready for the agent's first turn.
  (await connect(paths, { kind: 'cli', directory: process.cwd() })).socket.destroy();
  const attachment = attach(paths, vendor, request, program.env);
  let response = '';
  const onOutput = (text: string): void => {
    if (flags.json) {
      response += text;
    } else {
      process.stdout.write(printable(text));
    }
  };
  const exit = await foreground(
    { ...program, env: { ...program.env, ...attachment.env } },
    [...attachment.args, ...args],
    once ? { input, onOutput } : {},
  ).finally(async () => warn(await attachment.close()));

  if (exit.signal === 'SIGINT' || exit.code === 130) {
    process.exitCode = 130;
  } else if (exit.code !== 0) {
    const said = response.trim() && ` It said: ${response.trim().slice(-1000)}`;
    const hint = `\`iris auth ${agent} status\` checks its login. Its own options go after \`--\`.`;
    throw new IrisError('agent_error', `${launcher.title} ${describeExit(exit)}.${said}`, hint);
  } else if (flags.json) {
    printJson({ agent, response: response.trim() });
  }
}

function word(text: string): string {
  if (/^[^\s-]/.test(text)) return text;
  throw new InvalidArgumentError('It cannot be empty, or start with "-".');
}

export function register(program: Command): void {
  withJson(
    program
      .command('run')
      .description('Run a coding agent in this directory, with Iris attached')
      .usage('[options] [agent] [-- its own options]')
      .argument('[agent...]', "Default: this team's, else settings.defaultAgent")
      .option('-p, --prompt <text>', 'Print one answer and exit. What is piped in is added; `-` is that alone')
      .addOption(new Option('-c, --continue', "Continue this directory's latest conversation").conflicts('resume'))
      .option('-r, --resume <id>', "Continue the conversation with this id, the agent's own", word)
      .option('-m, --model <name>', "Else the agent's own choice", word),
  ).action(run);
}
