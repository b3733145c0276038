// `iris tmux`, `iris zellij` and `iris down`: open and close a session with the user's agent and a watch pane per team.
import type { Command } from 'commander';
import { quote } from 'shlex';
import { IrisError } from '../../base/errors.ts';
import { locatePaths, type Paths, realPath } from '../../base/paths.ts';
import { loadConfig } from '../../config/load.ts';
import {
  ADD_TEAM_HINT,
  currentWorkspace,
  findContainingTeam,
  requireWorkspaceName,
  workspaceTeams,
} from '../../config/teams.ts';
import { type Flags, withJson } from '../flags.ts';
import { getAgentProgram, resolveExecutable, runInForeground } from '../launcher/executable.ts';
import { type Layout, planLayout, type Size, toScope } from '../launcher/layout.ts';
import { Tmux } from '../launcher/tmux.ts';
import { toKdl, Zellij } from '../launcher/zellij.ts';
import { hasTerminal, print, printInfo, printJson, shortenHome } from '../output.ts';

interface PaneFlags extends Flags {
  agent?: string;
  detach?: boolean;
  print?: boolean;
}

/** Used when the output is not a terminal, and COLUMNS and LINES are not set. */
const DEFAULT_SIZE = { columns: 200, rows: 50 };

function getTerminalSize(): Size {
  return {
    columns: process.stdout.columns ?? (Number(process.env.COLUMNS) || DEFAULT_SIZE.columns),
    rows: process.stdout.rows ?? (Number(process.env.LINES) || DEFAULT_SIZE.rows),
  };
}

function buildLayout(paths: Paths, workspaceArg: string | undefined, flags: PaneFlags): Layout {
  const config = loadConfig(paths);
  const cwd = realPath(process.cwd());
  const requested = workspaceArg === '*' ? undefined : (workspaceArg ?? currentWorkspace(config));
  const workspace = requested && requireWorkspaceName(requested, Object.keys(config.workspaces));
  const teams = (workspace ? workspaceTeams(config, workspace) : config.teams).map(({ name }) => name);
  if (teams.length === 0) {
    throw new IrisError(
      'not_found',
      'There are no teams to watch.',
      workspace ? 'Add some with `iris workspace add`.' : ADD_TEAM_HINT,
    );
  }
  const agent = flags.agent ?? findContainingTeam(config, cwd)?.agent ?? config.settings.defaultAgent;
  // Fails here, and not later inside a pane, if the agent is not installed.
  if (!flags.print) resolveExecutable(getAgentProgram(paths, config, agent));
  return planLayout(paths, teams, agent, { scope: toScope(workspace), cwd, size: getTerminalSize() });
}

async function openTmux(workspace: string | undefined, flags: PaneFlags): Promise<void> {
  const paths = locatePaths();
  const layout = buildLayout(paths, workspace, flags);
  const tmux = new Tmux(paths);
  const existing = (await tmux.listOwnSessions()).find(({ scope }) => scope === layout.scope);
  const { id, name } = existing ?? (await tmux.create(layout));
  if (flags.json) return printJson({ session: name, created: !existing });
  if (flags.detach || !hasTerminal()) {
    return print(`The tmux session ${name} is open. To see it: tmux attach -t ${quote(name)}`);
  }
  const attachCommand = process.env.TMUX ? 'switch-client' : 'attach-session';
  const { code } = await runInForeground(tmux.tool.executable, [attachCommand, '-t', id]);
  process.exitCode = code === 0 ? 0 : 1;
}

async function openZellij(workspace: string | undefined, flags: PaneFlags): Promise<void> {
  const paths = locatePaths();
  const layout = buildLayout(paths, workspace, flags);
  const zellij = new Zellij(paths);
  if (flags.print) return print(toKdl(layout).trimEnd());
  const { name, file } = zellij.writeLayout(layout);
  const isOpen = (await zellij.listOwnSessions()).some((session) => session.name === name);
  const args = isOpen ? ['attach', name] : ['--session', name, '--new-session-with-layout', file];
  if (flags.json) return printJson({ session: name, layout: file });
  printInfo(`Wrote ${shortenHome(file)}.`);
  if (!hasTerminal() || process.env.ZELLIJ) {
    return print(`To open it, outside zellij: zellij ${args.map(quote).join(' ')}`);
  }
  const { code } = await runInForeground(zellij.tool.executable, args);
  process.exitCode = code === 0 ? 0 : 1;
}

async function down(workspace: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const scope = workspace && toScope(workspace.replace(/^@/, '')).toLowerCase();
  const closed: string[] = [];
  for (const multiplexer of [new Zellij(paths), new Tmux(paths)]) {
    for (const session of await multiplexer.listOwnSessions()) {
      if (scope && session.scope.toLowerCase() !== scope) continue;
      await multiplexer.close(session);
      closed.push(session.name);
    }
  }
  if (flags.json) {
    printJson({ closed });
  } else {
    print(
      closed.length > 0
        ? `Closed ${closed.join(', ')}. Jobs keep running.`
        : 'Iris has no such session in tmux or zellij.',
    );
  }
}

export function register(program: Command): void {
  const layoutCommand = (name: string): Command =>
    program
      .command(name)
      .description(`Open your agent in ${name}, beside a watch pane for each team`)
      .argument(
        '[workspace]',
        "Watch only this workspace's teams, or '*' for all teams. Default: the current workspace",
      )
      .option('--agent <name>', "The agent to run. Default: the current team's agent, or settings.defaultAgent");
  withJson(layoutCommand('tmux').option('-d, --detach', 'Create the session without attaching to it')).action(openTmux);
  withJson(layoutCommand('zellij').option('--print', 'Only print the layout')).action(openZellij);
  const downCommand = program
    .command('down')
    .description('Close the sessions that `iris tmux` and `iris zellij` have opened')
    .argument('[workspace]', "Close only this workspace's session");
  withJson(downCommand).action(down);
}
