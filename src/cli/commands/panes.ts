import type { Command } from 'commander';
import { quote } from 'shlex';
import { IrisError } from '../../base/errors.ts';
import { locatePaths, type Paths, realPath } from '../../base/paths.ts';
import { loadConfig } from '../../config/load.ts';
import { ADD_A_TEAM, currentWorkspace, teamHolding, workspaceName, workspaceTeams } from '../../config/teams.ts';
import { type Flags, withJson } from '../flags.ts';
import { type Layout, planLayout, scopeOf } from '../launcher/layout.ts';
import { foreground, launcherFor, programOf } from '../launcher/program.ts';
import { Tmux } from '../launcher/tmux.ts';
import { toKdl, Zellij } from '../launcher/zellij.ts';
import { hasTerminal, note, print, printJson, tilde } from '../output.ts';

interface PaneFlags extends Flags {
  agent?: string;
  detach?: boolean;
  print?: boolean;
}

function layoutFor(paths: Paths, typed: string | undefined, flags: PaneFlags): Layout {
  const config = loadConfig(paths);
  const cwd = realPath(process.cwd());
  const named = typed === '*' ? undefined : (typed ?? currentWorkspace(config));
  const workspace = named && workspaceName(named, Object.keys(config.workspaces));
  const teams = (workspace ? workspaceTeams(config, workspace) : config.teams).map(({ name }) => name);
  if (teams.length === 0) {
    throw new IrisError(
      'not_found',
      'There are no teams to watch.',
      workspace ? 'Add some with `iris workspace add`.' : ADD_A_TEAM,
    );
  }
  const agent = flags.agent ?? teamHolding(config, cwd)?.agent ?? config.settings.defaultAgent;
  if (!flags.print) programOf(launcherFor(paths, config, agent));
  const { columns = Number(process.env.COLUMNS) || 200, rows = Number(process.env.LINES) || 50 } = process.stdout;
  return planLayout(paths, teams, agent, { scope: scopeOf(workspace), cwd, size: { columns, rows } });
}

async function openTmux(workspace: string | undefined, flags: PaneFlags): Promise<void> {
  const paths = locatePaths();
  const layout = layoutFor(paths, workspace, flags);
  const tmux = new Tmux(paths);
  const open = (await tmux.own()).find(({ scope }) => scope === layout.scope);
  const { id, name } = open ?? (await tmux.create(layout));
  if (flags.json) return printJson({ session: name, created: !open });
  if (flags.detach || !hasTerminal()) {
    return print(`The tmux session ${name} is open. To see it: tmux attach -t ${quote(name)}`);
  }
  const { code } = await foreground(tmux.tool.program, [
    process.env.TMUX ? 'switch-client' : 'attach-session',
    '-t',
    id,
  ]);
  process.exitCode = code === 0 ? 0 : 1;
}

async function openZellij(workspace: string | undefined, flags: PaneFlags): Promise<void> {
  const paths = locatePaths();
  const layout = layoutFor(paths, workspace, flags);
  const zellij = new Zellij(paths);
  if (flags.print) return print(toKdl(layout).trimEnd());
  const { name, file } = zellij.write(layout);
  const isOpen = (await zellij.own()).some((session) => session.name === name);
  const args = isOpen ? ['attach', name] : ['--session', name, '--new-session-with-layout', file];
  if (flags.json) return printJson({ session: name, layout: file });
  note(`Wrote ${tilde(file)}.`);
  if (!hasTerminal() || process.env.ZELLIJ) {
    return print(`To open it, outside zellij: zellij ${args.map(quote).join(' ')}`);
  }
  process.exitCode = (await foreground(zellij.tool.program, args)).code === 0 ? 0 : 1;
}

async function down(typed: string | undefined, flags: Flags): Promise<void> {
  const paths = locatePaths();
  const wanted = typed && scopeOf(typed.replace(/^@/, '')).toLowerCase();
  const closed: string[] = [];
  for (const multiplexer of [new Zellij(paths), new Tmux(paths)]) {
    for (const session of await multiplexer.own()) {
      if (wanted && session.scope.toLowerCase() !== wanted) continue;
      await multiplexer.close(session);
      closed.push(session.name);
    }
  }
  if (flags.json) {
    printJson({ closed });
  } else {
    print(
      closed.length > 0 ? `Closed ${closed.join(', ')}. Jobs go on.` : 'Iris has no such session in tmux or zellij.',
    );
  }
}

export function register(program: Command): void {
  const layoutCommand = (name: string): Command =>
    program
      .command(name)
      .description(`Open your agent in ${name}, beside a watch pane for each team`)
      .argument('[workspace]', "Only its teams. Default: the current one. '*' is all")
      .option('--agent <name>', "Default: this team's, else settings.defaultAgent");
  withJson(layoutCommand('tmux').option('-d, --detach', 'Do not attach to it')).action(openTmux);
  withJson(layoutCommand('zellij').option('--print', 'Only print the layout')).action(openZellij);
  withJson(
    program
      .command('down')
      .description('Close the sessions that `iris tmux` and `iris zellij` have opened')
      .argument('[workspace]', 'Only that one'),
  ).action(down);
}
