// `iris describe` and `iris discover`: show one team in detail, and find projects that could become teams.
import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import { locatePaths, realPath } from '../../base/paths.ts';
import { plural } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { projectDirectory } from '../../config/team-edits.ts';
import { findContainingTeam } from '../../config/teams.ts';
import { teamStatus } from '../../operations/teams.ts';
import { DEFAULT_DEPTH, findCandidates } from '../candidates.ts';
import { addDirectories } from '../config-edits.ts';
import { type Flags, wholeNumber, withJson } from '../flags.ts';
import { callOperation } from '../hub-client.ts';
import {
  applyStyle,
  formatUsd,
  print,
  printInfo,
  printReply,
  printStyled,
  printTable,
  shortenHome,
  warn,
} from '../output.ts';

const LABEL_WIDTH = 15;

/** Returns the team that contains the current directory, or the directory itself if no team does. */
function findCurrentTeam(): string {
  const config = loadConfig(locatePaths());
  return findContainingTeam(config, realPath(process.cwd()))?.name ?? process.cwd();
}

/** Prints aligned labels and values, skipping empty values. */
function printFields(fields: Record<string, string | (string | undefined)[] | undefined>): void {
  for (const [label, value] of Object.entries(fields)) {
    const text = [value].flat().filter(Boolean).join(', ').replace(/\s+/g, ' ');
    if (text) printStyled(`${applyStyle('dim', label.padEnd(LABEL_WIDTH))}${applyStyle('none', text)}`);
  }
}

function printExcerpt(title: string, text: string | undefined): void {
  if (!text) return;
  const indented = text.trim().replace(/^(?=.)/gm, '  ');
  printStyled(`\n${applyStyle('dim', title)}\n${applyStyle('none', indented)}`);
}

async function describe(teamOrDir: string | undefined, flags: Flags): Promise<void> {
  const { teams, notice } = await callOperation(teamStatus, {
    team: teamOrDir ?? findCurrentTeam(),
    previewLines: flags.lines,
  });
  const [team] = teams;
  if (!team?.settings) return;
  warn(notice);
  if (flags.json) return printReply(team);
  const { settings, git, description, describedBy } = team;
  const { approvalPolicy: policy } = settings;
  const changes = git?.changedFiles ? plural(git.changedFiles, 'changed file') : 'clean';
  printFields({
    Team: team.configured ? team.name : 'None. `iris add-team <name> <path>` makes it one',
    Description: description && description + (describedBy ? ` (from ${describedBy})` : ''),
    Path: settings.remote ? `${settings.path} on ${settings.remote}` : shortenHome(settings.path),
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
    'Job limits': [formatDuration(settings.jobTimeout), formatUsd(settings.maxBudgetUsd)],
    State: [team.state, plural(team.jobs, 'job'), formatUsd(team.costUsd)],
  });
  printExcerpt('Added to its prompt', settings.appendSystemPrompt);
  printExcerpt('Instructions', team.instructions);
  printExcerpt('README', team.readme);
  for (const warning of team.warnings ?? []) warn(warning);
}

async function discover(dir: string, flags: Flags): Promise<void> {
  const root = projectDirectory(dir);
  const depth = Number(flags.depth);
  const projects = findCandidates(loadConfig(locatePaths()), [[root, depth]]);
  const newProjects = projects.filter(({ configured }) => !configured);
  const results = flags.add && newProjects.length > 0 ? await addDirectories(newProjects) : [];
  const added = results.filter((result) => result.added).map(({ name }) => name);
  if (flags.json) return printReply({ projects, added });
  if (projects.length === 0) {
    return printInfo(
      `There is no project within ${plural(depth, 'folder')} of ${shortenHome(root)}. Try another directory, or a larger --depth.`,
    );
  }
  const newProjectState = flags.add ? 'added' : 'no';
  printTable(
    ['NAME', 'KIND', 'TEAM', 'PATH', 'DESCRIPTION'],
    projects.map(({ name, kind, configured, path, description, stack }) => {
      const state = configured ? 'yes' : newProjectState;
      return [name, kind, state, shortenHome(path), description ?? stack.join(', ')];
    }),
  );
  if (flags.add) {
    print(`Added ${plural(added.length, 'team')}.`);
  } else if (newProjects.length > 0) {
    printInfo('Add them all with --add, or some with `iris init <dirs...>`.');
  }
}

export function register(program: Command): void {
  const describeCommand = program
    .command('describe')
    .description("Show a team's stack, settings and state, without calling a model")
    .argument('[team|dir]', 'Default: the team that contains the current directory')
    .option('--lines <n>', "How many lines of the team's instructions and README to show", wholeNumber(0, 200), 5);
  withJson(describeCommand).action(describe);

  const discoverCommand = program
    .command('discover')
    .description('Find repositories and monorepo packages that could be teams')
    .argument('[dir]', 'The directory to search', '.')
    .option('--depth <n>', 'How many levels of folders to search', wholeNumber(0, 20), DEFAULT_DEPTH)
    .option('--add', 'Add every project found as a team');
  withJson(discoverCommand).action(discover);
}
