import { errorBody } from '../base/errors.ts';
import { isDirectory } from '../base/paths.ts';
import { ADD_A_TEAM, admitsCaller, sameName, type Team, workspaceTeams } from '../config/teams.ts';
import type { ProcessInfo } from '../sessions/pool.ts';
import { runnableAgent } from '../sessions/setup.ts';
import { type Context, defineOperation } from './define.ts';
import { count, name } from './inputs.ts';
import { teamNamed } from './lookup.ts';
import { describeProject } from './project.ts';

export type TeamState = 'asleep' | ProcessInfo['state'];

export const processesOf = ({ pool }: Context, team: string): ProcessInfo[] =>
  pool.list().filter((process) => sameName(process.team, team));

function stateOf(processes: ProcessInfo[]): TeamState {
  const states = ['busy', 'starting', 'idle', 'stopping'] as const;
  return states.find((state) => processes.some((process) => process.state === state)) ?? 'asleep';
}

/** `ok`, or what would make a job fail. */
function healthOf({ config }: Context, team: Team): string {
  try {
    runnableAgent(config.current, team);
    return isDirectory(team.path) ? 'ok' : 'Its directory does not exist.';
  } catch (error) {
    return errorBody(error).message;
  }
}

export const listTeams = defineOperation({
  name: 'list_teams',
  description: 'The teams that you can ask, and what each is for.',
  effect: 'reads',
  callers: ['person', 'user', 'delegated'],
  input: { workspace: name.optional().describe('Only the teams of this workspace') },
  run({ workspace }, context) {
    const { current, notice } = context.config;
    const listed = workspace ? workspaceTeams(current, workspace) : current.teams;
    const mayAsk = (team: Team): boolean =>
      context.peer.kind !== 'delegated' || admitsCaller(current, team, context.from);
    const teams = listed.filter(mayAsk).map((team) => {
      const { name, description, agent, model, path, tags, color, grantPermission } = team;
      const [state, health] = [stateOf(processesOf(context, name)), healthOf(context, team)];
      return { name, description, agent, model, path, state, health, grantPermission, tags, color };
    });
    return {
      teams,
      you: context.from,
      notice,
      next: current.teams.length === 0 ? `There are no teams. ${ADD_A_TEAM}` : undefined,
    };
  },
});

/** Without what may be secret. */
function settingsOf({ env, remoteOptions, name, configured, ...settings }: Team): object {
  return { ...settings, env: Object.keys(env) };
}

export const teamStatus = defineOperation({
  name: 'team_status',
  description:
    'Processes, queue, context use and cost of all teams. For one team also its settings, git state and the top of its instructions and README. Starts no agent.',
  effect: 'reads',
  callers: ['person', 'user'],
  input: {
    team: name.optional().describe('Default: all teams'),
    previewLines: count(0, 200).optional().describe('Lines of each file to show (15)'),
  },
  async run({ team: wanted, previewLines = 15 }, context) {
    const { config, jobs, store, from } = context;
    const one = wanted === undefined ? undefined : teamNamed(context, wanted);
    const details = one && {
      settings: settingsOf(one),
      ...(one.remote ? {} : await describeProject(one.path, previewLines)),
    };
    const totals = store.jobs.totals({ team: one?.name });
    const unfinished = jobs.unfinished();
    const teams = (one ? [one] : config.current.teams).map((team) => {
      const processes = processesOf(context, team.name);
      const own = unfinished.filter((job) => sameName(job.to, team.name));
      const queued = own.filter((job) => job.status === 'queued').length;
      const total = totals.find((entry) => sameName(entry.team, team.name));
      const session = store.sessions.ongoing(from, team.name);
      return {
        ...{ name: team.name, state: stateOf(processes), health: healthOf(context, team), processes },
        ...{ running: own.length - queued, queued, jobs: total?.jobs ?? 0, costUsd: total?.costUsd },
        ...{ sessionId: session?.id, contextPercent: session?.contextPercent, ...details },
      };
    });
    return { teams, notice: config.notice };
  },
});
