// The operations that start (wake) and stop (sleep) the agent processes of teams.
import { type ErrorBody, errorBody } from '../base/errors.ts';
import { hostOf } from '../config/remote.ts';
import { SUPERVISOR } from '../config/supervisor.ts';
import { sameName } from '../config/teams.ts';
import { checkCaller } from '../jobs/guards.ts';
import type { Job } from '../store/job.ts';
import { type Context, defineOperation } from './define.ts';
import { flag, teamSelector } from './inputs.ts';
import { HTTP_CALLER, isGroupSelector, selectTeams } from './lookup.ts';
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

/** Builds the reply, which includes `notice` only if some team is in `state`. */
const withNoticeIfAny = (teams: TeamChange[], state: TeamChange['state'], notice: string): TeamChanges => ({
  teams,
  notice: teams.some((team) => team.state === state) ? notice : undefined,
});

/**
 * Returns the caller whose session to wake, since a process serves only one session. The dashboard and the supervisor
 * wake a team on behalf of whoever asked it last.
 */
function callerToWakeFor({ store, peer, from }: Context, team: string): string {
  const wakesForOthers = peer.via === 'dashboard' || from === SUPERVISOR;
  if (!wakesForOthers) return from;
  return store.sessions.lastOngoing(team)?.from ?? HTTP_CALLER;
}

export const teamWake = defineOperation({
  name: 'team_wake',
  description: "Start a team's agent now, so that its first answer comes sooner. Makes no model call.",
  effect: 'changes',
  callers: ['person', 'user'],
  input: { team: teamSelector },
  async run({ team: selector }, context): Promise<TeamChanges> {
    const { maxProcesses } = context.config.current.settings;
    const teamCountByHost = new Map<string, number>();
    const waking = selectTeams(context, selector).map(async (team): Promise<TeamChange> => {
      const { name } = team;
      const earlierOnHost = teamCountByHost.get(hostOf(team)) ?? 0;
      teamCountByHost.set(hostOf(team), earlierOnHost + 1);
      // Waking more teams than the host has slots would only evict those that were woken first.
      if (earlierOnHost >= maxProcesses) return { name, state: 'asleep' };
      try {
        const from = callerToWakeFor(context, name);
        checkCaller(context.config.current, from, team);
        return { name, ...(await context.sessions.wake(from, team)) };
      } catch (error) {
        if (!isGroupSelector(selector)) throw error;
        return { name, state: 'asleep', error: errorBody(error) };
      }
    });
    const teams = await Promise.all(waking);
    if ([...teamCountByHost.values()].some((count) => count > maxProcesses)) {
      return { teams, notice: `Only ${maxProcesses} can be awake at once on a host (maxProcesses).` };
    }
    return withNoticeIfAny(teams, 'queued', 'Every slot is busy. It starts when one is free.');
  },
});

async function putTeamToSleep(context: Context, name: string, force: boolean): Promise<TeamChange> {
  const { jobs, pool, from, peer } = context;
  const unfinishedJobs = (): Job[] => jobs.unfinished().filter((job) => sameName(job.to, name));
  // An agent may cancel its own jobs. Only a person may cancel those of other callers.
  const jobsToCancel = force ? unfinishedJobs().filter((job) => peer.kind === 'person' || job.from === from) : [];
  await jobs.cancel(jobsToCancel);
  const busySessionIds = new Set(unfinishedJobs().map((job) => job.sessionId));
  await pool.stop(({ session }) => sameName(session.to, name) && !busySessionIds.has(session.id), 'put to sleep');
  const isBusy = busySessionIds.size > 0 || processesOf(context, name).length > 0;
  return { name, state: isBusy ? 'busy' : 'asleep', cancelled: jobsToCancel.map((job) => job.id) };
}

export const teamSleep = defineOperation({
  name: 'team_sleep',
  description: "Stop a team's agent to free memory. Its conversation is kept.",
  effect: 'destroys',
  callers: ['person', 'user'],
  input: { team: teamSelector, force: flag.optional().describe('Also when it is busy: cancels your jobs') },
  async run({ team: selector, force = false }, context): Promise<TeamChanges> {
    const names = new Set(selectTeams(context, selector).map((team) => team.name));
    if (selector === '*') {
      // A directory that was asked by its path is not in the config, but may have a process.
      for (const { team } of context.pool.list()) names.add(team);
    }
    const teams = await Promise.all([...names].map((name) => putTeamToSleep(context, name, force)));
    const remedy = force
      ? "Another caller's job is running; job_cancel stops it."
      : 'Wait, or use force to cancel its jobs.';
    return withNoticeIfAny(teams, 'busy', `A busy team was left running. ${remedy}`);
  },
});
