// The fleet as a whole, for the dashboard.
import { setImmediate as breathe } from 'node:timers/promises';
import * as z from 'zod';
import { release } from '../base/release.ts';
import { MONITOR } from '../config/supervisor.ts';
import { sameName } from '../config/teams.ts';
import type { Sample } from '../store/figures.ts';
import { type Context, defineOperation, FOR_DASHBOARD } from './define.ts';
import { name } from './inputs.ts';
import { teamView } from './teams.ts';

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
/** Times are worked out from the newest jobs, so that a busy day costs no more than a quiet one. */
const SAMPLES = 2000;

const SPANS = {
  hour: { step: 2 * MINUTE_MS, steps: 30 },
  day: { step: HOUR_MS, steps: 24 },
  week: { step: 6 * HOUR_MS, steps: 28 },
  month: { step: DAY_MS, steps: 30 },
};

export interface Times {
  median?: number;
  p95?: number;
}

export interface Edge {
  from: string;
  to: string;
  jobs: number;
  /** How many are unfinished. */
  active: number;
}

export interface Period extends Times {
  start: number;
  jobs: number;
  failed: number;
  costUsd: number | null;
}

function timesOf(samples: Sample[]): Times {
  const times = samples
    .flatMap(({ status, took }) => (status === 'completed' ? (took ?? []) : []))
    .sort((a, b) => a - b);
  const at = (share: number): number | undefined => times[Math.ceil(share * times.length) - 1];
  return { median: at(0.5), p95: at(0.95) };
}

function edgesOf({ jobs }: Context, samples: Sample[]): Edge[] {
  const edges = new Map<string, Edge>();
  for (const [field, counted] of [
    ['jobs', samples],
    ['active', jobs.unfinished()],
  ] as const) {
    for (const { from, to } of counted) {
      const edge = edges.get(`${from}\n${to}`) ?? { from, to, jobs: 0, active: 0 };
      edge[field]++;
      if (to !== MONITOR) edges.set(`${from}\n${to}`, edge);
    }
  }
  return [...edges.values()];
}

export const overview = defineOperation({
  ...FOR_DASHBOARD,
  name: 'overview',
  description: "Each team's state and figures, and who has talked to whom within a day.",
  input: {},
  run(_input, context) {
    const { config, store, jobs, pool, supervisor } = context;
    const { settings, teams } = config.current;
    const samples = store.figures.samples(Date.now() - DAY_MS, Number.MAX_SAFE_INTEGER, SAMPLES);
    const totals = store.figures.totals({});
    const unfinished = jobs.unfinished();
    const figures = teams.map((team) => {
      const own = unfinished.filter(({ to }) => sameName(to, team.name));
      const count = (status: string): number => own.filter((job) => job.status === status).length;
      const { jobs: all = 0, failed = 0, costUsd } = totals.find((total) => sameName(total.team, team.name)) ?? {};
      return {
        ...teamView(context, team),
        running: count('running'),
        waiting: count('waiting'),
        queued: count('queued'),
        jobs: all,
        failed,
        costUsd,
        contextPercent: store.sessions.lastOngoing(team.name)?.contextPercent,
        ...timesOf(samples.filter(({ to }) => sameName(to, team.name))),
      };
    });
    const { enabled, features, completionAnalysis } = settings.agent;
    return {
      version: release.version,
      notice: config.notice,
      alerts: supervisor.health.alerts,
      teams: figures,
      edges: edgesOf(context, samples),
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
  async run({ span, team }, { store: { figures } }): Promise<{ step: number; periods: Period[] }> {
    const { step, steps } = SPANS[span];
    const offset = new Date().getTimezoneOffset() * MINUTE_MS;
    const first = (Math.floor((Date.now() - offset) / step) - steps + 1) * step + offset;
    const periods: Period[] = [];
    for (let start = first; periods.length < steps; start += step) {
      const times = timesOf(figures.samples(start, start + step, SAMPLES, team));
      periods.push({ start, ...figures.between(start, start + step, team), ...times });
      await breathe();
    }
    return { step, periods };
  },
});
