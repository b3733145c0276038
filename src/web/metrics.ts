// The Prometheus metrics served at /metrics. Counters restart from zero with each hub, as Prometheus expects.
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { AFTER_REPLY_MS } from '../base/async.ts';
import type { Services } from '../operations/define.ts';
import type { Job } from '../store/job.ts';

const DURATION_BUCKETS_SECONDS = [0.1, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600];

type Labels = Record<string, string>;

interface MetricOptions {
  name: string;
  help: string;
  labelNames: string[];
  registers: Registry[];
}

function metricOptions(registry: Registry, name: string, help: string, ...labelNames: string[]): MetricOptions {
  return { name: `iris_${name}`, help, labelNames, registers: [registry] };
}

/** Registers a gauge that counts `listItems` by label at each scrape. The `listDefaults` series appear even at zero. */
function registerCountGauge(
  options: MetricOptions,
  listItems: () => Labels[],
  listDefaults = (): Labels[] => [],
): void {
  new Gauge({
    ...options,
    collect() {
      this.reset();
      for (const labels of listDefaults()) this.set(labels, 0);
      for (const labels of listItems()) this.inc(labels);
    },
  });
}

/** Amounts come from agents, and a counter throws when given a negative or non-finite one. */
function addIfValid(counter: Counter, labels: Labels, amount: unknown): void {
  if (typeof amount === 'number' && amount >= 0 && Number.isFinite(amount)) counter.inc(labels, amount);
}

/** Registers the counters and histograms of finished jobs, and returns the function that records one job in them. */
function registerJobMetrics(registry: Registry): (job: Job) => void {
  const createCounter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter(metricOptions(registry, name, help, ...labelNames));
  const createHistogram = (name: string, help: string): Histogram =>
    new Histogram({ ...metricOptions(registry, name, help, 'team'), buckets: DURATION_BUCKETS_SECONDS });

  const ended = createCounter('jobs_total', 'Jobs that have ended', 'team', 'agent', 'status');
  const failures = createCounter('job_errors_total', 'Jobs that have failed, by error code', 'team', 'code');
  const cost = createCounter('cost_usd_total', 'Cost of jobs, where the agent reported it', 'team');
  const tokens = createCounter('tokens_total', 'Tokens that jobs have used', 'team', 'direction');
  const duration = createHistogram('job_duration_seconds', 'From the start of a job to its end');
  const queueWait = createHistogram('job_wait_seconds', 'From the arrival of a job to its start');

  return (job) => {
    const { to: team, agent, status, costUsd, outcome, createdAt, startedAt, endedAt = 0 } = job;
    ended.inc({ team, agent, status });
    if (outcome.error) failures.inc({ team, code: outcome.error.code });
    addIfValid(cost, { team }, costUsd);
    addIfValid(tokens, { team, direction: 'input' }, outcome.tokens?.input);
    addIfValid(tokens, { team, direction: 'output' }, outcome.tokens?.output);
    if (startedAt === undefined) return;
    queueWait.observe({ team }, (startedAt - createdAt) / 1000);
    duration.observe({ team }, (endedAt - startedAt) / 1000);
  };
}

/** Registers the gauges that describe the hub's current state. */
function registerGauges(registry: Registry, { jobs, pool, requests, config, supervisor }: Services): void {
  const listTeams = (): Labels[] => config.current.teams.map(({ name }) => ({ team: name }));
  const listUnfinishedJobs = (matches: (job: Job) => boolean): Labels[] =>
    jobs.unfinished().flatMap((job) => (matches(job) ? { team: job.to } : []));

  registerCountGauge(
    metricOptions(registry, 'jobs_queued', 'Jobs that are waiting in a queue', 'team'),
    () => listUnfinishedJobs(({ status }) => status === 'queued'),
    listTeams,
  );
  registerCountGauge(
    metricOptions(registry, 'jobs_running', 'Jobs that have started and not ended', 'team'),
    () => listUnfinishedJobs(({ status }) => status !== 'queued'),
    listTeams,
  );
  registerCountGauge(
    metricOptions(registry, 'pool_processes', 'Agent processes', 'state'),
    () => pool.list().map(({ state }) => ({ state })),
    () => ['starting', 'idle', 'busy', 'stopping'].map((state) => ({ state })),
  );
  registerCountGauge(
    metricOptions(registry, 'requests_open', 'Requests that are waiting for a decision', 'kind'),
    () => requests.list().map(({ kind }) => ({ kind })),
    () => ['approval', 'question'].map((kind) => ({ kind })),
  );
  registerCountGauge(metricOptions(registry, 'alerts', 'Health alerts', 'kind'), () =>
    supervisor.alerts.map(({ kind }) => ({ kind })),
  );
  const maxProcesses = new Gauge(metricOptions(registry, 'pool_max_processes', 'maxProcesses, for each host'));
  config.changes.subscribe(({ settings }) => maxProcesses.set(settings.maxProcesses));
}

export function createMetrics(services: Services): Registry {
  const registry = new Registry();
  const recordJob = registerJobMetrics(registry);
  registerGauges(registry, services);
  services.jobs.updates.subscribe(({ type, job }) => {
    // A job with a `kind` is a broadcast or a dialogue, whose member jobs are counted individually.
    // The delay lets the job's reply go out first.
    if (type === 'ended' && !job.kind) setTimeout(recordJob, AFTER_REPLY_MS, job);
  });
  return registry;
}
