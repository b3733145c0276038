// The operations that list the teams and report their status.
import { directoryAt } from '../base/disk.ts';
import { errorBody } from '../base/errors.ts';
import { isDirectory } from '../base/paths.ts';
import { checkRestrictions } from '../config/ignored-restrictions.ts';
import { hostOf } from '../config/remote.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import { ADD_TEAM_HINT, admitsCaller, currentWorkspace, sameName, workspaceTeams } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import { loadRemoteProfile, type Profile, profileOf } from '../projects/profile.ts';
import { toRequestView } from '../requests/request.ts';
import type { ProcessInfo } from '../sessions/pool.ts';
import { findTeamAttention, type TeamAttention } from './attention.ts';
import { type Context, defineOperation } from './define.ts';
import { integer, name } from './inputs.ts';
import { resolveTeam } from './lookup.ts';
import { describeProject, type Project } from './project.ts';

export type TeamState = 'asleep' | ProcessInfo['state'];

export const processesOf = ({ pool }: Context, team: string): ProcessInfo[] =>
  pool.list().filter((process) => sameName(process.team, team));

function stateOf(processes: ProcessInfo[]): TeamState {
  const statesByPriority = ['busy', 'starting', 'idle', 'stopping'] as const;
  return statesByPriority.find((state) => processes.some((process) => process.state === state)) ?? 'asleep';
}

/** Returns `ok`, or the problem that would make a job fail. Does not connect to a remote host to find out. */
function healthOf({ config, sessions, supervisor }: Context, team: Team): string {
  try {
    checkRestrictions(config.current, team);
    const { program } = sessions.agentOf(team);
    if (!team.remote && !isDirectory(team.path)) return 'Its directory does not exist.';
    program.check();
    return supervisor.alerts.find((alert) => alert.team === team.name)?.message ?? 'ok';
  } catch (error) {
    return errorBody(error).message;
  }
}

export interface TeamView extends Omit<Profile, 'describedBy'>, TeamAttention {
  name: string;
  agent: string;
  model?: string;
  path: string;
  /** Set if the team is on another machine. */
  host?: string;
  state: TeamState;
  health: string;
  grantPermission: Team['grantPermission'];
  tags: string[];
  color?: string;
}

export function toTeamView(context: Context, team: Team): TeamView {
  const { name, agent, model, path, tags, color, grantPermission } = team;
  const { description, stack, databases, mcpServers } = profileOf(team);
  const state = stateOf(processesOf(context, name));
  const health = healthOf(context, team);
  return {
    name,
    description,
    agent,
    model,
    path,
    host: hostOf(team) || undefined,
    state,
    health,
    grantPermission,
    tags,
    color,
    stack,
    databases,
    mcpServers,
    // A delegated agent sees only its own jobs.
    ...(context.peer.kind === 'delegated' ? {} : findTeamAttention(context, name)),
  };
}

/** Returns a hint for a list that is empty, or that is limited to the current workspace. */
function listHint({ config, peer }: Context, listedCount: number, defaultWorkspace?: string): string | undefined {
  if (config.current.teams.length === 0) return `There are no teams. ${ADD_TEAM_HINT}`;
  if (defaultWorkspace) {
    const listAllArgument = peer.via === 'cli' ? "--workspace '*'" : 'workspace "*"';
    return `The current workspace is ${defaultWorkspace}. Other teams can be asked too: ${listAllArgument} lists them.`;
  }
  return listedCount === 0 ? 'No team matches.' : undefined;
}

export const listTeams = defineOperation({
  name: 'list_teams',
  description: 'The teams that you can ask: what each is for, its stack and its MCP servers.',
  effect: 'reads',
  callers: ['person', 'user', 'delegated'],
  input: {
    workspace: name.optional().describe('Only its teams, or * for all'),
    tag: name.optional().describe('Only teams with it'),
  },
  run({ workspace, tag }, context) {
    const { current: config, notice } = context.config;
    const isDelegated = context.peer.kind === 'delegated' && context.from !== SUPERVISOR;
    const mayAsk = (team: Team): boolean => !isDelegated || admitsCaller(config, team, context.from);
    const hasTag = (team: Team): boolean => !tag || team.tags.some((teamTag) => sameName(teamTag, tag));
    const defaultWorkspace = workspace || isDelegated ? undefined : currentWorkspace(config);
    const scope = workspace ?? defaultWorkspace ?? '*';
    const teams = (scope === '*' ? config.teams : workspaceTeams(config, scope))
      .filter((team) => mayAsk(team) && hasTag(team))
      .map((team) => toTeamView(context, team));
    const workspaces = Object.entries(config.workspaces).map(([name, { description }]) => {
      const members = workspaceTeams(config, name).filter(mayAsk);
      return { name, description, teams: members.map((team) => team.name) };
    });
    return {
      teams,
      workspaces: workspaces.filter((entry) => entry.teams.length > 0),
      you: context.from,
      notice,
      next: listHint(context, teams.length, defaultWorkspace),
    };
  },
});

type PublicSettings = Omit<
  Team,
  'env' | 'remoteOptions' | 'name' | 'configured' | 'warnings' | 'ignoredRestrictions'
> & { env: string[] };

/** Returns a team's settings without the values that may be secret. */
function toPublicSettings({
  env,
  remoteOptions,
  name,
  configured,
  warnings,
  ignoredRestrictions,
  ...settings
}: Team): PublicSettings {
  return { ...settings, env: Object.keys(env) };
}

/**
 * Connects to the team's host and reads its project, which is worth the time only when a single team is asked about.
 */
async function inspectProject(
  { hosts, sessions, config }: Context,
  team: Team,
  lines: number,
): Promise<Project & { health?: string }> {
  let project: Project = {};
  try {
    const { disk } = await hosts.of(team).connect();
    [project] = await Promise.all([
      describeProject(await directoryAt(disk, team.path), lines),
      loadRemoteProfile(team, disk),
      config.loadRemoteTeamFiles(team, disk),
    ]);
    if (team.remote) await sessions.agentOf(team).program.verify();
    return project;
  } catch (error) {
    return { ...project, health: errorBody(error).message };
  }
}

/** The fields that team_status adds when it is asked about a single team. */
type TeamDetails = Profile & Pick<Team, 'configured' | 'warnings'> & { workspaces: string[]; settings: PublicSettings };

function toTeamDetails({ config }: Context, team: Team): TeamDetails {
  const workspaceNames = Object.keys(config.current.workspaces);
  return {
    ...profileOf(team),
    workspaces: workspaceNames.filter((name) => workspaceTeams(config.current, name).includes(team)),
    configured: team.configured,
    warnings: team.warnings,
    settings: toPublicSettings(team),
  };
}

export const teamStatus = defineOperation({
  name: 'team_status',
  description:
    'Processes, queue, alerts, context, cost. For one team also its settings, git state, instructions and README.',
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: name.optional().describe('Default: all teams'),
    previewLines: integer(0, 200).optional().describe('Lines of each file to show (15)'),
  },
  async run({ team: teamName, previewLines = 15 }, context) {
    const { config, jobs, store, from } = context;
    const project = teamName ? await inspectProject(context, resolveTeam(context, teamName), previewLines) : undefined;
    // The team is resolved again, because inspecting a remote team loads its own config files.
    const selectedTeam = teamName === undefined ? undefined : resolveTeam(context, teamName);
    const details = selectedTeam && { ...toTeamDetails(context, selectedTeam), ...project };
    const totals = store.statistics.totals({ team: selectedTeam?.name });
    const unfinished = jobs.unfinished();
    const teams = (selectedTeam ? [selectedTeam] : config.current.teams).map((team) => {
      const processes = processesOf(context, team.name);
      const teamJobs = unfinished.filter((job) => sameName(job.to, team.name));
      const queued = teamJobs.filter((job) => job.status === 'queued').length;
      const total = totals.find((entry) => sameName(entry.team, team.name));
      const session = context.sessions.find(from, team);
      return {
        name: team.name,
        state: stateOf(processes),
        health: healthOf(context, team),
        processes,
        running: teamJobs.length - queued,
        queued,
        ...findTeamAttention(context, team.name),
        jobs: total?.jobs ?? 0,
        costUsd: total?.costUsd,
        sessionId: session?.id,
        contextPercent: session?.contextPercent,
        ...details,
      };
    });
    const isSelected = (team: string): boolean => !selectedTeam || sameName(team, selectedTeam.name);
    const alerts = context.supervisor.alerts.filter(({ team }) => isSelected(team));
    const requests = context.requests
      .list()
      .filter((request) => isSelected(request.team.name))
      .map((request) => toRequestView(request));
    return { teams, alerts, requests, notice: config.notice };
  },
});
