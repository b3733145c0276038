import { directoryAt } from '../base/disk.ts';
import { errorBody } from '../base/errors.ts';
import { isDirectory } from '../base/paths.ts';
import { hostOf } from '../config/remote.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import { ADD_A_TEAM, admitsCaller, currentWorkspace, sameName, workspaceTeams } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import { learnProfile, type Profile, profileOf } from '../projects/profile.ts';
import { viewOf } from '../requests/request.ts';
import type { ProcessInfo } from '../sessions/pool.ts';
import { type Context, defineOperation } from './define.ts';
import { count, name } from './inputs.ts';
import { teamNamed } from './lookup.ts';
import { describeProject, type Project } from './project.ts';

export type TeamState = 'asleep' | ProcessInfo['state'];

export const processesOf = ({ pool }: Context, team: string): ProcessInfo[] =>
  pool.list().filter((process) => sameName(process.team, team));

function stateOf(processes: ProcessInfo[]): TeamState {
  const states = ['busy', 'starting', 'idle', 'stopping'] as const;
  return states.find((state) => processes.some((process) => process.state === state)) ?? 'asleep';
}

/** `ok`, or what would make a job fail. Of another machine, only what is known already. */
function healthOf({ sessions, supervisor }: Context, team: Team): string {
  try {
    const { program } = sessions.agentOf(team);
    if (!team.remote && !isDirectory(team.path)) return 'Its directory does not exist.';
    program.check();
    return supervisor.health.alerts.find((alert) => alert.team === team.name)?.message ?? 'ok';
  } catch (error) {
    return errorBody(error).message;
  }
}

export interface TeamView extends Omit<Profile, 'describedBy'> {
  name: string;
  agent: string;
  model?: string;
  path: string;
  /** The other machine that it is on. */
  host?: string;
  state: TeamState;
  health: string;
  grantPermission: Team['grantPermission'];
  tags: string[];
  color?: string;
}

export function teamView(context: Context, team: Team): TeamView {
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
  };
}

function whatNext(
  { config: { current: config }, peer }: Context,
  listed: number,
  current?: string,
): string | undefined {
  if (config.teams.length === 0) return `There are no teams. ${ADD_A_TEAM}`;
  const all = peer.via === 'cli' ? "--workspace '*'" : 'workspace "*"';
  if (current) return `The current workspace is ${current}. Other teams can be asked too: ${all} lists them.`;
  return listed === 0 ? 'No team matches.' : undefined;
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
    const current = workspace || isDelegated ? undefined : currentWorkspace(config);
    const scope = workspace ?? current ?? '*';
    const teams = (scope === '*' ? config.teams : workspaceTeams(config, scope))
      .filter((team) => mayAsk(team) && (!tag || team.tags.some((own) => sameName(own, tag))))
      .map((team) => teamView(context, team));
    const workspaces = Object.entries(config.workspaces).map(([name, { description }]) => {
      const members = workspaceTeams(config, name).filter(mayAsk);
      return { name, description, teams: members.map((team) => team.name) };
    });
    return {
      teams,
      workspaces: workspaces.filter((entry) => entry.teams.length > 0),
      you: context.from,
      notice,
      next: whatNext(context, teams.length, current),
    };
  },
});

type ShownSettings = Omit<Team, 'env' | 'remoteOptions' | 'name' | 'configured' | 'warnings'> & { env: string[] };

/** Without what may be secret. */
function settingsOf({ env, remoteOptions, name, configured, warnings, ...settings }: Team): ShownSettings {
  return { ...settings, env: Object.keys(env) };
}

/** For one team it is worth connecting to its host. */
async function visit(
  { hosts, sessions, config }: Context,
  team: Team,
  lines: number,
): Promise<Project & { health?: string }> {
  let project: Project = {};
  try {
    const { disk } = await hosts.of(team).connect();
    [project] = await Promise.all([
      describeProject(await directoryAt(disk, team.path), lines),
      learnProfile(team, disk),
      config.loadRemoteTeamFiles(team, disk),
    ]);
    if (team.remote) await sessions.agentOf(team).program.locate();
    return project;
  } catch (error) {
    return { ...project, health: errorBody(error).message };
  }
}

export const teamStatus = defineOperation({
  name: 'team_status',
  description:
    'Processes, queue, alerts, context, cost. For one team also its settings, git state, instructions and README.',
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: name.optional().describe('Default: all teams'),
    previewLines: count(0, 200).optional().describe('Lines of each file to show (15)'),
  },
  async run({ team: wanted, previewLines = 15 }, context) {
    const { config, jobs, store, from } = context;
    const project = wanted && (await visit(context, teamNamed(context, wanted), previewLines));
    const one = wanted === undefined ? undefined : teamNamed(context, wanted);
    const details = one && {
      ...profileOf(one),
      workspaces: Object.keys(config.current.workspaces).filter((name) =>
        workspaceTeams(config.current, name).includes(one),
      ),
      configured: one.configured,
      warnings: one.warnings,
      settings: settingsOf(one),
      ...project,
    };
    const totals = store.figures.totals({ team: one?.name });
    const unfinished = jobs.unfinished();
    const teams = (one ? [one] : config.current.teams).map((team) => {
      const processes = processesOf(context, team.name);
      const own = unfinished.filter((job) => sameName(job.to, team.name));
      const queued = own.filter((job) => job.status === 'queued').length;
      const total = totals.find((entry) => sameName(entry.team, team.name));
      const session = context.sessions.find(from, team);
      return {
        name: team.name,
        state: stateOf(processes),
        health: healthOf(context, team),
        processes,
        running: own.length - queued,
        queued,
        jobs: total?.jobs ?? 0,
        costUsd: total?.costUsd,
        sessionId: session?.id,
        contextPercent: session?.contextPercent,
        ...details,
      };
    });
    const isAbout = (team: string): boolean => !one || sameName(team, one.name);
    const alerts = context.supervisor.health.alerts.filter(({ team }) => isAbout(team));
    const requests = context.requests.list().flatMap((request) => (isAbout(request.team.name) ? viewOf(request) : []));
    return { teams, alerts, requests, notice: config.notice };
  },
});
