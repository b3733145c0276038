import { Command, CommanderError } from 'commander';
import { errorBody } from '../base/errors.ts';
import { locatePaths } from '../base/paths.ts';
import { release } from '../base/release.ts';
import { printable } from '../base/text.ts';
import { refuseDelegated } from '../link/request.ts';
import { printError, printJson } from './output.ts';

const FAILURE = 1;
const WRONG_USAGE = 2;

/** The others would give an agent that the hub started the user's token, config or history. */
const FOR_DELEGATED = ['ask', 'notify', 'inbox', 'job', 'cancel', 'teams', 'mcp'];

type Load = () => Promise<{ register(program: Command): void }>;

/** The names let a command load only its own file. */
const COMMAND_FILES: [heading: string, names: string[], load: Load][] = [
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

/** With all commands, unless `wanted` is one of them. */
export async function buildProgram(wanted = ''): Promise<Command> {
  const program = new Command('iris')
    .description('Lets the coding agent in one project ask the agent of another.')
    .version(release.version)
    .helpCommand(false)
    .configureOutput({ outputError: (text, write) => write(printable(text)) })
    .showHelpAfterError('(--help shows how to use it)')
    .exitOverride()
    .hook('preSubcommand', async (_program, command) => {
      if (!FOR_DELEGATED.includes(command.name())) await refuseDelegated(locatePaths(), command.name());
    });
  const own = COMMAND_FILES.filter(([, names]) => names.includes(wanted));
  for (const [heading, , load] of own.length > 0 ? own : COMMAND_FILES) {
    (await load()).register(program.commandsGroup(heading));
  }
  return program;
}

export async function runCli(args: string[]): Promise<void> {
  // The reader of a pipe, such as `head`, has had enough.
  process.stdout.on('error', () => process.exit());
  try {
    const program = await buildProgram(args[0]);
    await program.parseAsync(args.length === 0 || args.join() === 'help' ? ['--help'] : args, { from: 'user' });
  } catch (cause) {
    if (cause instanceof CommanderError) {
      process.exitCode = cause.exitCode === 0 ? 0 : WRONG_USAGE;
      return;
    }
    const error = errorBody(cause);
    process.exitCode = error.code === 'invalid_input' ? WRONG_USAGE : FAILURE;
    if (args.includes('--json')) {
      printJson({ error });
    } else {
      printError(error);
    }
  }
}
