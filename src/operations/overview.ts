// The operations behind the dashboard's overview and charts: the state and statistics of all teams.
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import * as z from 'zod';
import { release } from '../base/release.ts';
import { MONITOR } from '../config/supervisor.ts';
import { sameName } from '../config/teams.ts';
import type { JobSample } from '../store/statistics.ts';
import { findStoppedTeams } from './attention.ts';
import { type Context, defineOperation, FOR_DASHBOARD } from './define.ts';
import { name } from './inputs.ts';
import { toTeamView } from './teams.ts';

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
/**
 * Durations are computed from at most this many of the newest jobs, so that a busy day costs no more than a quiet one.
 */
const MAX_SAMPLES = 2000;

/** For each span of a chart: the length of a period in milliseconds (`step`), and the number of periods (`steps`). */
const SPANS = {
  hour: { step: 2 * MINUTE_MS, steps: 30 },
  day: { step: HOUR_MS, steps: 24 },
  week: { step: 6 * HOUR_MS, steps: 28 },
  month: { step: DAY_MS, steps: 30 },
};

/** How long completed jobs took, in milliseconds. */
export interface Durations {
  median?: number;
  p95?: number;
}

/** An edge in the graph of which team has sent jobs to which. */
export interface Edge {
  from: string;
  to: string;
  jobs: number;
  /** The number of unfinished jobs. */
  active: number;
}

export interface Period extends Durations {
  start: number;
  jobs: number;
  failed: number;
  costUsd: number | null;
}

function summarizeDurations(samples: JobSample[]): Durations {
  const sorted = samples
    .filter(({ status }) => status === 'completed')
    .flatMap(({ took }) => took ?? [])
    .sort((a, b) => a - b);
  const percentile = (fraction: number): number | undefined => sorted[Math.ceil(fraction * sorted.length) - 1];
  return { median: percentile(0.5), p95: percentile(0.95) };
}

function buildEdges({ jobs }: Context, samples: JobSample[]): Edge[] {
  const edges = new Map<string, Edge>();
  const countJob = ({ from, to }: Pick<Edge, 'from' | 'to'>, counter: 'jobs' | 'active'): void => {
    if (to === MONITOR) return;
    const key = `${from}\n${to}`;
    const edge = edges.get(key) ?? { from, to, jobs: 0, active: 0 };
    edge[counter]++;
    edges.set(key, edge);
  };
  for (const sample of samples) countJob(sample, 'jobs');
  for (const job of jobs.unfinished()) countJob(job, 'active');
  return [...edges.values()];
}

export const overview = defineOperation({
  ...FOR_DASHBOARD,
  name: 'overview',
  description: "Each team's state and statistics, and who has talked to whom within a day.",
  input: {},
  run(_input, context) {
    const { config, store, jobs, pool, supervisor } = context;
    const { settings, teams } = config.current;
    const samples = store.statistics.samples(Date.now() - DAY_MS, Number.MAX_SAFE_INTEGER, MAX_SAMPLES);
    const totals = store.statistics.totals({});
    const unfinished = jobs.unfinished();
    const teamRows = teams.map((team) => {
      const teamJobs = unfinished.filter(({ to }) => sameName(to, team.name));
      const countWithStatus = (status: string): number => teamJobs.filter((job) => job.status === status).length;
      const { jobs: jobCount = 0, failed = 0, costUsd } = totals.find((total) => sameName(total.team, team.name)) ?? {};
      return {
        ...toTeamView(context, team),
        running: countWithStatus('running'),
        waiting: countWithStatus('waiting'),
        queued: countWithStatus('queued'),
        jobs: jobCount,
        failed,
        costUsd,
        contextPercent: store.sessions.lastOngoing(team.name)?.contextPercent,
        ...summarizeDurations(samples.filter(({ to }) => sameName(to, team.name))),
      };
    });
    const { enabled, features, completionAnalysis } = settings.agent;
    return {
      version: release.version,
      notice: config.notice,
      alerts: supervisor.alerts,
      stoppedTeams: findStoppedTeams(config.current),
      teams: teamRows,
      edges: buildEdges(context, samples),
      processes: pool.processes().length,
      contextThreshold: settings.contextThreshold,
      hasChat: enabled && features.dashboardChat,
      notifies: completionAnalysis.alertMethods.includes('dashboard'),
    };
  },
});

export const charts = defineOperation({
  ...FOR_DASHBOARD,
  name: 'charts',
  description: 'Jobs, failures, times and cost, period by period.',
  input: { span: z.enum(['hour', 'day', 'week', 'month']), team: name.optional() },
  async run({ span, team }, { store: { statistics } }): Promise<{ step: number; periods: Period[] }> {
    const { step, steps } = SPANS[span];
    // Periods are aligned to local time, and the last one contains the present moment.
    const timezoneOffsetMs = new Date().getTimezoneOffset() * MINUTE_MS;
    const currentPeriodIndex = Math.floor((Date.now() - timezoneOffsetMs) / step);
    const firstStart = (currentPeriodIndex - steps + 1) * step + timezoneOffsetMs;
    const periods: Period[] = [];
    for (let start = firstStart; periods.length < steps; start += step) {
      const durations = summarizeDurations(statistics.samples(start, start + step, MAX_SAMPLES, team));
      periods.push({ start, ...statistics.totalsBetween(start, start + step, team), ...durations });
      await yieldToEventLoop();
    }
    return { step, periods };
  },
});
