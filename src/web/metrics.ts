// The figures of /metrics. Counters begin at zero with each hub, as Prometheus expects.
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import { AFTER_REPLY_MS } from '../base/async.ts';
import type { Services } from '../operations/define.ts';
import type { Job } from '../store/job.ts';

const SECONDS = [0.1, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600];

type Labels = Record<string, string>;

export function createMetrics({ jobs, pool, requests, config, supervisor }: Services): Registry {
  const registry = new Registry();
  const about = (name: string, help: string, ...labelNames: string[]): ConstructorParameters<typeof Counter>[0] => ({
    name: `iris_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  const times = (name: string, help: string): Histogram =>
    new Histogram({ ...about(name, help, 'team'), collect: undefined, buckets: SECONDS });
  /** Counts what there is at each scrape. Each of `always` is there even at zero. */
  const census = (
    name: string,
    help: string,
    labels: string[],
    list: () => Labels[],
    always = (): Labels[] => [],
  ): Gauge =>
    new Gauge({
      ...about(name, help, ...labels),
      collect() {
        this.reset();
        for (const each of always()) this.set(each, 0);
        for (const each of list()) this.inc(each);
      },
    });

  const ended = new Counter(about('jobs_total', 'Jobs that have ended', 'team', 'agent', 'status'));
  const failures = new Counter(about('job_errors_total', 'Jobs that have failed, by error code', 'team', 'code'));
  const cost = new Counter(about('cost_usd_total', 'What jobs have cost, where the agent told', 'team'));
  const tokens = new Counter(about('tokens_total', 'Tokens that jobs have used', 'team', 'direction'));
  const duration = times('job_duration_seconds', 'From the start of a job to its end');
  const wait = times('job_wait_seconds', 'From the arrival of a job to its start');

  const teams = (): Labels[] => config.current.teams.map(({ name }) => ({ team: name }));
  const withStatus = (wanted: (job: Job) => boolean) => (): Labels[] =>
    jobs.unfinished().flatMap((job) => (wanted(job) ? { team: job.to } : []));
  const isQueued = ({ status }: Job) => status === 'queued';
  const isBegun = ({ status }: Job) => status !== 'queued';
  census('jobs_queued', 'Jobs that wait for their turn', ['team'], withStatus(isQueued), teams);
  census('jobs_running', 'Jobs that have begun and not ended', ['team'], withStatus(isBegun), teams);
  census(
    'pool_processes',
    'Agent processes',
    ['state'],
    () => pool.list().map(({ state }) => ({ state })),
    () => ['starting', 'idle', 'busy', 'stopping'].map((state) => ({ state })),
  );
  census(
    'requests_open',
    'Requests that wait to be settled',
    ['kind'],
    () => requests.list().map(({ kind }) => ({ kind })),
    () => ['approval', 'question'].map((kind) => ({ kind })),
  );
  census('alerts', 'Health alerts', ['kind'], () => supervisor.health.alerts.map(({ kind }) => ({ kind })));
  const limit = new Gauge({ ...about('pool_max_processes', 'maxProcesses, for each host'), collect: undefined });
  config.changes.subscribe(({ settings }) => limit.set(settings.maxProcesses));

  const count = (job: Job): void => {
    const { to: team, agent, status, costUsd, outcome, createdAt, startedAt, endedAt = 0 } = job;
    const add = (counter: Counter, labels: Labels, amount: unknown): void =>
      void (typeof amount === 'number' && amount >= 0 && Number.isFinite(amount) && counter.inc(labels, amount));
    ended.inc({ team, agent, status });
    if (outcome.error) failures.inc({ team, code: outcome.error.code });
    add(cost, { team }, costUsd);
    for (const direction of ['input', 'output'] as const) add(tokens, { team, direction }, outcome.tokens?.[direction]);
    if (startedAt === undefined) return;
    wait.observe({ team }, (startedAt - createdAt) / 1000);
    duration.observe({ team }, (endedAt - startedAt) / 1000);
  };
  jobs.updates.subscribe(({ type, job }) => type === 'ended' && !job.kind && setTimeout(count, AFTER_REPLY_MS, job));
  return registry;
}
