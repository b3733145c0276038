import { type ErrorBody, errorBody } from '../base/errors.ts';
import { hostOf } from '../config/remote.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import { sameName } from '../config/teams.ts';
import { checkCaller } from '../jobs/guards.ts';
import { type Context, defineOperation } from './define.ts';
import { teamSelector, yesNo } from './inputs.ts';
import { HTTP_CALLER, isGroup, teamsSelected } from './lookup.ts';
import { processesOf } from './teams.ts';

export interface TeamChange {
  name: string;
  state: 'awake' | 'queued' | 'asleep' | 'busy';
  sessionId?: string;
  cancelled?: string[];
  error?: ErrorBody;
}

export interface TeamChanges {
  teams: TeamChange[];
  notice?: string;
}

const noticeWhen = (teams: TeamChange[], state: TeamChange['state'], notice: string): TeamChanges => ({
  teams,
  notice: teams.some((team) => team.state === state) ? notice : undefined,
});

/** The dashboard and the supervisor wake a team for whoever asked it last, since a process serves one session. */
function wakerOf({ store, peer, from }: Context, team: string): string {
  const isForOthers = peer.via === 'dashboard' || from === SUPERVISOR;
  const last = isForOthers ? store.sessions.lastOngoing(team)?.from : undefined;
  return last ?? (isForOthers ? HTTP_CALLER : from);
}

export const teamWake = defineOperation({
  name: 'team_wake',
  description: "Start a team's agent now, so that its first answer comes sooner. Makes no model call.",
  effect: 'changes',
  callers: ['person', 'user'],
  input: { team: teamSelector },
  async run({ team: selector }, context): Promise<TeamChanges> {
    const { maxProcesses } = context.config.current.settings;
    const perHost = new Map<string, number>();
    const waking = teamsSelected(context, selector).map(async (team): Promise<TeamChange> => {
      const { name } = team;
      const index = perHost.get(hostOf(team)) ?? 0;
      perHost.set(hostOf(team), index + 1);
      // More would only push out the first ones.
      if (index >= maxProcesses) return { name, state: 'asleep' };
      try {
        const from = wakerOf(context, name);
        checkCaller(context.config.current, from, team);
        return { name, ...(await context.sessions.wake(from, team)) };
      } catch (error) {
        if (!isGroup(selector)) throw error;
        return { name, state: 'asleep', error: errorBody(error) };
      }
    });
    const teams = await Promise.all(waking);
    if ([...perHost.values()].some((count) => count > maxProcesses)) {
      return { teams, notice: `Only ${maxProcesses} can be awake at once on a host (maxProcesses).` };
    }
    return noticeWhen(teams, 'queued', 'Every slot is busy. It starts when one is free.');
  },
});

async function sleep(context: Context, name: string, force: boolean): Promise<TeamChange> {
  const { jobs, pool, from, peer } = context;
  const work = (): ReturnType<typeof jobs.unfinished> => jobs.unfinished().filter((job) => sameName(job.to, name));
  // An agent can throw away its own jobs. Only the person at the terminal can throw away those of others.
  const doomed = force ? work().filter((job) => peer.kind === 'person' || job.from === from) : [];
  await jobs.cancel(doomed);
  const busy = new Set(work().map((job) => job.sessionId));
  await pool.stop(({ session }) => sameName(session.to, name) && !busy.has(session.id), 'put to sleep');
  const isBusy = busy.size > 0 || processesOf(context, name).length > 0;
  return { name, state: isBusy ? 'busy' : 'asleep', cancelled: doomed.map((job) => job.id) };
}

export const teamSleep = defineOperation({
  name: 'team_sleep',
  description: "Stop a team's agent to free memory. Its conversation is kept.",
  effect: 'destroys',
  callers: ['person', 'user'],
  input: { team: teamSelector, force: yesNo.optional().describe('Also when it is busy: cancels your jobs') },
  async run({ team: selector, force = false }, context): Promise<TeamChanges> {
    const listed = teamsSelected(context, selector).map((team) => team.name);
    // Directories that were asked by their path are in no list.
    const names = new Set([...listed, ...(selector === '*' ? context.pool.list().map(({ team }) => team) : [])]);
    const teams = await Promise.all([...names].map((name) => sleep(context, name, force)));
    const remedy = force
      ? "Another caller's job is running; job_cancel stops it."
      : 'Wait, or use force to cancel its jobs.';
    return noticeWhen(teams, 'busy', `A busy team was left running. ${remedy}`);
  },
});
