import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import { locatePaths, realPath } from '../../base/paths.ts';
import { plural } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { projectDirectory } from '../../config/team-edits.ts';
import { teamHolding } from '../../config/teams.ts';
import { teamStatus } from '../../operations/teams.ts';
import { DEFAULT_DEPTH, findCandidates } from '../candidates.ts';
import { addDirectories } from '../config-edits.ts';
import { type Flags, wholeNumber, withJson } from '../flags.ts';
import { call } from '../hub-client.ts';
import { dollars, note, paint, print, printPainted, printReply, printTable, tilde, warn } from '../output.ts';

const ownTeam = (): string => teamHolding(loadConfig(locatePaths()), realPath(process.cwd()))?.name ?? process.cwd();

async function describe(typed: string | undefined, flags: Flags): Promise<void> {
  const { teams, notice } = await call(teamStatus, { team: typed ?? ownTeam(), previewLines: flags.lines });
  const [team] = teams;
  if (!team?.settings) return;
  warn(notice);
  if (flags.json) return printReply(team);
  const { settings, git, description, describedBy } = team;
  const { approvalPolicy: policy } = settings;
  const changes = git?.changedFiles ? plural(git.changedFiles, 'changed file') : 'clean';
  const fields: Record<string, string | (string | undefined)[] | undefined> = {
    Team: team.configured ? team.name : 'None. `iris add-team <name> <path>` makes it one',
    Description: description && description + (describedBy ? ` (from ${describedBy})` : ''),
    Path: settings.remote ? `${settings.path} on ${settings.remote}` : tilde(settings.path),
    Health: team.health,
    Git: git && [git.branch, git.commit, changes],
    Stack: team.stack,
    Databases: team.databases,
    'MCP servers': team.mcpServers,
    Tags: settings.tags,
    Workspaces: team.workspaces,
    Agent: [settings.agent, settings.model && `model ${settings.model}`],
    Fallback: settings.fallback,
    Language: settings.language,
    Permission: [settings.grantPermission, settings.permissionMode && `mode ${settings.permissionMode}`],
    Allowed: [...settings.allowedTools, ...policy.autoApprove],
    'Needs approval': policy.requireApproval,
    Denied: [...settings.disallowedTools, ...policy.deny],
    'Job limits': [formatDuration(settings.jobTimeout), dollars(settings.maxBudgetUsd)],
    State: [team.state, plural(team.jobs, 'job'), dollars(team.costUsd)],
  };
  for (const [label, value] of Object.entries(fields)) {
    const text = [value].flat().filter(Boolean).join(', ').replace(/\s+/g, ' ');
    if (text) printPainted(`${paint('dim', label.padEnd(15))}${paint('none', text)}`);
  }
  const pages = {
    'Added to its prompt': settings.appendSystemPrompt,
    Instructions: team.instructions,
    README: team.readme,
  };
  for (const [title, text] of Object.entries(pages)) {
    if (text) printPainted(`\n${paint('dim', title)}\n${paint('none', text.trim().replace(/^(?=.)/gm, '  '))}`);
  }
  for (const warning of team.warnings ?? []) warn(warning);
}

async function discover(dir: string, flags: Flags): Promise<void> {
  const root = projectDirectory(dir);
  const depth = Number(flags.depth);
  const projects = findCandidates(loadConfig(locatePaths()), [[root, depth]]);
  const fresh = projects.filter(({ configured }) => !configured);
  const results = flags.add && fresh.length > 0 ? await addDirectories(fresh) : [];
  const added = results.filter((result) => result.added).map(({ name }) => name);
  if (flags.json) return printReply({ projects, added });
  if (projects.length === 0) {
    return note(`There is no project within ${plural(depth, 'folder')} of ${tilde(root)}. Try another, or --depth.`);
  }
  printTable(
    ['NAME', 'KIND', 'TEAM', 'PATH', 'DESCRIPTION'],
    projects.map(({ name, kind, configured, path, description, stack }) => {
      const state = configured ? 'yes' : flags.add ? 'added' : 'no';
      return [name, kind, state, tilde(path), description ?? stack.join(', ')];
    }),
  );
  if (flags.add) {
    print(`Added ${plural(added.length, 'team')}.`);
  } else if (fresh.length > 0) {
    note('Add them all with --add, or some with `iris init <dirs...>`.');
  }
}

export function register(program: Command): void {
  withJson(
    program
      .command('describe')
      .description("Show a team's stack, settings and state, with no model call")
      .argument('[team|dir]', 'Default: the team that holds this directory')
      .option('--lines <n>', 'Of its instructions and README', wholeNumber(0, 200), 5),
  ).action(describe);
  withJson(
    program
      .command('discover')
      .description('Find repositories and monorepo packages that could be teams')
      .argument('[dir]', 'Where to look', '.')
      .option('--depth <n>', 'How many folders down', wholeNumber(0, 20), DEFAULT_DEPTH)
      .option('--add', 'Add them all as teams'),
  ).action(discover);
}
