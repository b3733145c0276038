// The Charts page: jobs, response times, failures and cost over time.
import { type ReactElement, useState } from 'react';
import type { Period } from '../../src/operations/overview.ts';
import { type Replies, useHubQuery } from '../api/client.ts';
import { Chart, type Metric } from '../components/chart.tsx';
import { EmptyState, Page, QueryResult, Select } from '../components/common.tsx';
import { TeamSelect } from '../components/team-select.tsx';
import { formatOptionalDuration, formatUsd } from '../lib/format.ts';

const TIME_SPANS: [string, string][] = [
  ['hour', 'Last hour'],
  ['day', 'Last day'],
  ['week', 'Last week'],
  ['month', 'Last 30 days'],
];

const formatInteger = (value?: number | null): string => (value ?? 0).toLocaleString('en');

/** 1, 2, 5, 10, 20, 50 and so on. */
const INTEGER_TICKS = [0, 1, 2, 3, 4, 5, 6].flatMap((power) => [1, 2, 5].map((unit) => unit * 10 ** power));
const DURATION_TICKS_MS = [
  ...INTEGER_TICKS.filter((ms) => ms <= 10_000),
  ...[0.25, 0.5, 1, 2, 5, 15, 30, 60, 240, 1440].map((minutes) => minutes * 60_000),
];

const JOBS: Metric = {
  title: 'Jobs',
  format: formatInteger,
  tickIncrements: INTEGER_TICKS,
  series: [{ label: '', colorVariable: '--accent', getValue: ({ jobs }) => jobs }],
};
const FAILURES: Metric = {
  title: 'Failures',
  format: formatInteger,
  tickIncrements: INTEGER_TICKS,
  series: [{ label: '', colorVariable: '--bad', getValue: ({ failed }) => failed }],
};
const COST: Metric = {
  title: 'Cost',
  format: formatUsd,
  series: [{ label: '', colorVariable: '--good', getValue: ({ costUsd }) => costUsd }],
};
const LATENCY: Metric = {
  title: 'Time to answer',
  format: formatOptionalDuration,
  tickIncrements: DURATION_TICKS_MS,
  series: [
    { label: 'median', colorVariable: '--accent', getValue: ({ median }) => median },
    { label: 'p95', colorVariable: '--warn', getValue: ({ p95 }) => p95 },
  ],
};

function ChartGrid(data: Replies['charts']): ReactElement {
  const sum = (getValue: (period: Period) => number | null): number =>
    data.periods.reduce((total, period) => total + (getValue(period) ?? 0), 0);
  const jobs = sum((period) => period.jobs);
  if (jobs === 0) {
    return <EmptyState title="No jobs in this period">Choose a longer one, or ask a team something.</EmptyState>;
  }
  const failed = sum((period) => period.failed);
  const failedPercent = ((100 * failed) / jobs).toFixed(1);
  const costUsd = sum((period) => period.costUsd);
  return (
    <div className="grid wide">
      <Chart {...data} metric={JOBS} caption={`${formatInteger(jobs)} in all`} />
      <Chart {...data} metric={LATENCY} caption="With the wait in the queue" />
      <Chart {...data} metric={FAILURES} caption={`${formatInteger(failed)} in all, or ${failedPercent}%`} />
      <Chart {...data} metric={COST} caption={`${formatUsd(costUsd)} in all, as reported by agents`} />
    </div>
  );
}

export default function Charts(): ReactElement {
  const [span, setSpan] = useState('day');
  const [team, setTeam] = useState('');
  const toolbar = (
    <>
      <TeamSelect value={team} onChange={setTeam} />
      <Select label="Time" value={span} options={TIME_SPANS} onChange={setSpan} />
    </>
  );
  return (
    <Page title="Charts" toolbar={toolbar}>
      <QueryResult query={useHubQuery('charts', { span, team }, { refetchIntervalMs: 60_000, keepPrevious: true })}>
        {(data) => <ChartGrid {...data} />}
      </QueryResult>
    </Page>
  );
}
