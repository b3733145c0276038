// Builds the `iris` command from the files in commands/, runs it, and turns errors into output and an exit code.

import { Command, CommanderError } from 'commander';
import { errorBody } from '../base/errors.ts';
import { locatePaths } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { printable } from '../base/text.ts';
import { refuseDelegated } from '../link/request.ts';
import { EXIT_FAILURE, EXIT_WRONG_USAGE } from './exit-codes.ts';
import { printError, printJson } from './output.ts';

/**
 * The commands that an agent started by the hub may run. The others would expose the user's token, config or
 * history.
 */
const DELEGATED_COMMANDS = ['ask', 'notify', 'inbox', 'job', 'cancel', 'teams', 'mcp'];

type LoadCommands = () => Promise<{ register(program: Command): void }>;

/** Each file's heading in the help, and the commands that it defines, so that running a command loads only its file. */
const COMMAND_FILES: [heading: string, names: string[], load: LoadCommands][] = [
  ['Set up:', ['init'], () => import('./commands/init.ts')],
  ['Set up:', ['install', 'uninstall'], () => import('./commands/install.ts')],
  ['Set up:', ['doctor'], () => import('./commands/doctor.ts')],
  ['Set up:', ['test'], () => import('./commands/test.ts')],
  ['Set up:', ['demo'], () => import('./commands/demo.ts')],
  ['Set up:', ['import'], () => import('./commands/import.ts')],
  ['Set up:', ['completion'], () => import('./commands/completion.ts')],
  ['Ask:', ['ask', 'dialogue'], () => import('./commands/ask.ts')],
  ['Ask:', ['notify', 'inbox'], () => import('./commands/notes.ts')],
  ['Ask:', ['chat'], () => import('./commands/chat.ts')],
  ['Work:', ['jobs', 'job', 'cancel'], () => import('./commands/jobs.ts')],
  ['Work:', ['diff'], () => import('./commands/diff.ts')],
  ['Work:', ['undo', 'redo'], () => import('./commands/undo.ts')],
  ['Work:', ['sessions', 'fork'], () => import('./commands/sessions.ts')],
  ['Work:', ['brief', 'gc', 'cache'], () => import('./commands/history.ts')],
  ['Work:', ['export'], () => import('./commands/export.ts')],
  ['Watch:', ['dashboard'], () => import('./commands/dashboard.ts')],
  ['Watch:', ['watch'], () => import('./commands/watch.ts')],
  ['Watch:', ['tmux', 'zellij', 'down'], () => import('./commands/panes.ts')],
  ['Watch:', ['logs'], () => import('./commands/logs.ts')],
  ['Approvals:', ['requests', 'approve', 'deny', 'answer', 'revoke', 'audit'], () => import('./commands/requests.ts')],
  ['Teams:', ['teams', 'add-team', 'update-team', 'remove-team', 'wake', 'sleep'], () => import('./commands/teams.ts')],
  ['Teams:', ['describe', 'discover'], () => import('./commands/discover.ts')],
  ['Teams:', ['reorder', 'workspace'], () => import('./commands/workspace.ts')],
  ['Agents:', ['run'], () => import('./commands/run.ts')],
  ['Agents:', ['agents', 'auth', 'update'], () => import('./commands/agents.ts')],
  ['Agents:', ['servers'], () => import('./commands/servers.ts')],
  ['Hub:', ['status', 'start', 'stop', 'token', 'mcp'], () => import('./commands/hub.ts')],
  ['Hub:', ['config'], () => import('./commands/config.ts')],
];

/** Registers only the file that defines `commandName`, or all files if none does. */
export async function buildProgram(commandName = ''): Promise<Command> {
  const program = new Command('iris')
    .description('Lets the coding agent in one project ask the agent of another.')
    .version(release.version)
    .helpCommand(false)
    .configureOutput({ outputError: (text, write) => write(printable(text)) })
    .showHelpAfterError('(add --help for usage)')
    .exitOverride()
    .hook('preSubcommand', async (_program, command) => {
      if (!DELEGATED_COMMANDS.includes(command.name())) await refuseDelegated(locatePaths(), command.name());
    });
  const matchingFiles = COMMAND_FILES.filter(([, names]) => names.includes(commandName));
  const files = matchingFiles.length > 0 ? matchingFiles : COMMAND_FILES;
  for (const [heading, , load] of files) {
    const commands = await load();
    commands.register(program.commandsGroup(heading));
  }
  return program;
}

export async function runCli(args: string[]): Promise<void> {
  // Writing fails when the reader of a pipe, such as `head`, has closed it. That is a normal end.
  process.stdout.on('error', () => process.exit());
  try {
    const program = await buildProgram(args[0]);
    const showsHelp = args.length === 0 || args.join() === 'help';
    await program.parseAsync(showsHelp ? ['--help'] : args, { from: 'user' });
  } catch (cause) {
    if (cause instanceof CommanderError) {
      process.exitCode = cause.exitCode === 0 ? 0 : EXIT_WRONG_USAGE;
      return;
    }
    const error = errorBody(cause);
    process.exitCode = error.code === 'invalid_input' ? EXIT_WRONG_USAGE : EXIT_FAILURE;
    if (args.includes('--json')) {
      printJson({ error });
    } else {
      printError(error);
    }
  }
}
