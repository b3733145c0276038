import { Command, CommanderError } from 'commander';
import { errorBody } from '../base/errors.ts';
import { release } from '../base/release.ts';
import { addAsk } from './commands/ask.ts';
import { addConfig } from './commands/config.ts';
import { addDemo } from './commands/demo.ts';
import { addDoctor } from './commands/doctor.ts';
import { addHub } from './commands/hub.ts';
import { addInit } from './commands/init.ts';
import { addInstall } from './commands/install.ts';
import { addJobs } from './commands/jobs.ts';
import { addLogs } from './commands/logs.ts';
import { addTeams } from './commands/teams.ts';
import { printError } from './follow.ts';
import { plain, printJson } from './output.ts';

const [FAILURE, WRONG_USAGE] = [1, 2];

const GROUPS: Record<string, ((program: Command) => void)[]> = {
  'Set up:': [addInit, addInstall, addDoctor, addDemo],
  'Work:': [addAsk, addJobs],
  'Teams:': [addTeams],
  'Hub:': [addHub, addLogs, addConfig],
};

export function buildProgram(): Command {
  const program = new Command('iris')
    .description('Lets the coding agent in one project ask the agent of another.')
    .version(release.version)
    .helpCommand(false)
    .configureOutput({ outputError: (text, write) => write(plain(text)) })
    .showHelpAfterError('(--help shows how to use it)')
    .exitOverride();
  for (const [heading, group] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of group) add(program);
  }
  return program;
}

export async function runCli(args: string[]): Promise<void> {
  // The reader of a pipe, such as `head`, has had enough.
  process.stdout.on('error', () => process.exit());
  try {
    await buildProgram().parseAsync(args.length === 0 || args.join() === 'help' ? ['--help'] : args, { from: 'user' });
  } catch (cause) {
    if (cause instanceof CommanderError) {
      process.exitCode = cause.exitCode === 0 ? 0 : WRONG_USAGE;
      return;
    }
    const error = errorBody(cause);
    process.exitCode = error.code === 'invalid_input' ? WRONG_USAGE : FAILURE;
    if (args.includes('--json')) printJson({ error });
    else printError(error);
  }
}
