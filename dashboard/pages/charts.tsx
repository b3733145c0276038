import { type ReactElement, useState } from 'react';
import type { Period } from '../../src/operations/overview.ts';
import { type Replies, useHub } from '../hub/api.ts';
import { Choice, Empty, Loaded, Page } from '../parts/basics.tsx';
import { Chart, type Measure } from '../parts/chart.tsx';
import { dollars, lasting } from '../parts/format.ts';
import { TeamChoice } from '../parts/team-choice.tsx';

const SPANS: [string, string][] = [
  ['hour', 'Last hour'],
  ['day', 'Last day'],
  ['week', 'Last week'],
  ['month', 'Last 30 days'],
];

const WHOLE = {
  show: (value?: number | null): string => (value ?? 0).toLocaleString('en'),
  steps: [0, 1, 2, 3, 4, 5, 6].flatMap((power) => [1, 2, 5].map((unit) => unit * 10 ** power)),
};

const JOBS: Measure = { title: 'Jobs', ...WHOLE, series: [{ label: '', colour: '--accent', of: ({ jobs }) => jobs }] };
const FAILURES: Measure = {
  title: 'Failures',
  ...WHOLE,
  series: [{ label: '', colour: '--bad', of: ({ failed }) => failed }],
};
const COST: Measure = {
  title: 'Cost',
  show: dollars,
  series: [{ label: '', colour: '--good', of: ({ costUsd }) => costUsd }],
};
const LATENCY: Measure = {
  title: 'Time to answer',
  show: lasting,
  steps: [
    ...WHOLE.steps.slice(0, 13),
    ...[0.25, 0.5, 1, 2, 5, 15, 30, 60, 240, 1440].map((minutes) => minutes * 60_000),
  ],
  series: [
    { label: 'median', colour: '--accent', of: ({ median }) => median },
    { label: 'p95', colour: '--warn', of: ({ p95 }) => p95 },
  ],
};

function Figures(figures: Replies['charts']): ReactElement {
  const sum = (of: (period: Period) => number | null): number =>
    figures.periods.reduce((total, period) => total + (of(period) ?? 0), 0);
  const jobs = sum((period) => period.jobs);
  const failed = sum((period) => period.failed);
  if (jobs === 0) return <Empty title="No jobs in this time">Choose a longer one, or ask a team something.</Empty>;
  return (
    <div className="grid wide">
      <Chart {...figures} measure={JOBS} total={`${WHOLE.show(jobs)} in all`} />
      <Chart {...figures} measure={LATENCY} total="With the wait in the queue" />
      <Chart
        {...figures}
        measure={FAILURES}
        total={`${WHOLE.show(failed)} in all, or ${((100 * failed) / jobs).toFixed(1)}%`}
      />
      <Chart
        {...figures}
        measure={COST}
        total={`${dollars(sum((period) => period.costUsd))} in all, where the agent tells`}
      />
    </div>
  );
}

export default function Charts(): ReactElement {
  const [span, setSpan] = useState('day');
  const [team, setTeam] = useState('');
  const tools = (
    <>
      <TeamChoice value={team} onChange={setTeam} />
      <Choice label="Time" value={span} options={SPANS} onChange={setSpan} />
    </>
  );
  return (
    <Page title="Charts" tools={tools}>
      <Loaded query={useHub('charts', { span, team }, { every: 60_000, keepsLast: true })}>
        {(figures) => <Figures {...figures} />}
      </Loaded>
    </Page>
  );
}
