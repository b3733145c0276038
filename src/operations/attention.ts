// Finds what a person who comes back should know of: open requests, denied calls, and teams that take no jobs.
import { type ErrorBody, errorBody } from '../base/errors.ts';
import { findRestrictionError } from '../config/ignored-restrictions.ts';
import { sameName } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import { type JobSummary, jobSummary } from '../jobs/reply.ts';
import { type RequestView, toRequestView } from '../requests/request.ts';
import type { Job } from '../store/job.ts';
import type { Services } from './define.ts';

/** A job in which calls were denied. */
export type DeniedJob = Pick<JobSummary, 'jobId' | 'to' | 'message' | 'deniedCalls' | 'allEditsDenied'>;

export interface ListedJob extends JobSummary {
  /** The oldest open request that holds up the job. It may be that of a job that this one delegated. */
  request?: RequestView;
}

export interface TeamAttention {
  openRequests?: number;
  /** The team's newest job, if calls were denied in it. */
  deniedJob?: DeniedJob;
}

/** A team that takes no jobs until an error in the config is fixed. */
export interface StoppedTeam {
  team: string;
  error: ErrorBody;
}

export interface HubAttention {
  requests: RequestView[];
  /** Each team's newest job, if calls were denied in it. */
  deniedJobs: DeniedJob[];
  stoppedTeams: StoppedTeam[];
}

/** Keeps the jobs in which calls were denied. */
export function selectDeniedJobs(jobs: Job[]): DeniedJob[] {
  return jobs.flatMap((job) => {
    const { jobId, to, message, deniedCalls, allEditsDenied } = jobSummary(job);
    return deniedCalls ? { jobId, to, message, deniedCalls, allEditsDenied } : [];
  });
}

export function findTeamAttention({ requests, store }: Services, team: string): TeamAttention {
  const openRequests = requests.list().filter((request) => sameName(request.team.name, team));
  const [deniedJob] = selectDeniedJobs(store.jobs.list({ team }, 1));
  return { openRequests: openRequests.length || undefined, deniedJob };
}

export function findStoppedTeams(config: Config): StoppedTeam[] {
  return config.teams.flatMap((team) => {
    const error = findRestrictionError(config, team);
    return error ? { team: team.name, error: errorBody(error) } : [];
  });
}

export function findHubAttention(services: Services): HubAttention {
  const config = services.config.current;
  return {
    requests: services.requests.list().map((request) => toRequestView(request)),
    deniedJobs: config.teams.flatMap(({ name }) => findTeamAttention(services, name).deniedJob ?? []),
    stoppedTeams: findStoppedTeams(config),
  };
}

export function toListedJob({ requests }: Services, job: Job): ListedJob {
  const summary = jobSummary(job);
  if (job.endedAt !== undefined) return summary;
  const request = requests.list().find(({ jobIds }) => jobIds.includes(job.id));
  return request ? { ...summary, request: toRequestView(request) } : summary;
}
