// The Overview page: alerts, a graph of which teams talk to each other, and a card for each team.
import type { ReactElement, ReactNode } from 'react';
import { Link } from 'wouter';
import { printable } from '../../src/base/text.ts';
import { describeDenials } from '../../src/jobs/labels.ts';
import type { TeamChanges } from '../../src/operations/processes.ts';
import { type Replies, useHubMutation, useHubQuery } from '../api/client.ts';
import { Badge, EmptyState, MessageText, Notice, Page, QueryResult } from '../components/common.tsx';
import { Graph } from '../components/graph.tsx';
import { toast } from '../components/toasts.tsx';
import { formatCount, formatOptionalDuration, formatUsd, NO_VALUE } from '../lib/format.ts';

type OverviewData = Replies['overview'];
type Team = OverviewData['teams'][number];

const ALERT_TITLES = {
  crash_loop: 'keeps crashing',
  stuck_queue: 'has a stuck queue',
  expired_login: 'is logged out',
  unreachable_host: 'cannot be reached',
};

function getDisplayState({ waiting, state, health }: Team): string {
  if (waiting > 0) return 'waiting';
  if (health !== 'ok' && state !== 'busy') return 'unhealthy';
  return state;
}

function describeTeam({ agent, host, jobs, failed }: Team): string {
  const details = [host ? `${agent} on ${host}` : agent, formatCount(jobs, 'job')];
  if (failed > 0) details.push(`${failed.toLocaleString('en')} failed`);
  return details.filter(Boolean).join(' · ');
}

/** The hub's notice may suggest `force`, which the dashboard does not offer, so that advice is replaced. */
function showNotice({ notice }: TeamChanges): void {
  if (notice) toast(notice.replace(/Wait, or use force.*/, 'Cancel its jobs first.'), 'info');
}

const Statistic = ({ label, children }: { label: string; children: ReactNode }): ReactElement => (
  <div>
    <dt>{label}</dt>
    <dd>{children}</dd>
  </div>
);

function TeamCard({ team, contextThreshold }: { team: Team; contextThreshold: number }): ReactElement {
  const { name, description, state, health, color, running, waiting, queued, contextPercent, openRequests, deniedJob } =
    team;
  const wake = useHubMutation('team_wake', showNotice);
  const sleep = useHubMutation('team_sleep', showNotice);
  const isAsleep = state === 'asleep';
  const toggle = isAsleep ? wake : sleep;
  const toggleLabel = isAsleep ? 'Wake' : 'Sleep';
  return (
    <article className="card team" aria-label={name}>
      <header>
        {color && <span className="swatch" style={{ backgroundColor: color }} />}
        <h3>
          <Link href={`/conversations?team=${encodeURIComponent(name)}`}>{name}</Link>
        </h3>
        <Badge state={getDisplayState(team)} />
        <button
          type="button"
          aria-label={`${toggleLabel} ${name}`}
          disabled={wake.isPending || sleep.isPending || running + waiting > 0}
          onClick={() => toggle.mutate({ team: name })}
        >
          {toggleLabel}
        </button>
      </header>
      <p className={health === 'ok' ? 'about' : 'about fault'}>
        {printable(health === 'ok' ? (description ?? team.path) : health)}
      </p>
      <p className="row small">
        {openRequests && <Link href="/requests">{formatCount(openRequests, 'request')} waiting</Link>}
        {deniedJob && <Link href={`/jobs/${deniedJob.jobId}`}>Last job: {describeDenials(deniedJob)}</Link>}
      </p>
      <dl className="figures">
        <Statistic label="Running">{running + waiting}</Statistic>
        <Statistic label="Queued">{queued}</Statistic>
        <Statistic label="Context">
          {typeof contextPercent === 'number' ? (
            <>
              {Math.round(contextPercent)}%{' '}
              <meter aria-label="Context used" max={100} high={contextThreshold} optimum={0} value={contextPercent} />
            </>
          ) : (
            NO_VALUE
          )}
        </Statistic>
        <Statistic label="Median reply">{formatOptionalDuration(team.median)}</Statistic>
        <Statistic label="Slowest 5%">{formatOptionalDuration(team.p95)}</Statistic>
        <Statistic label="Total cost">{formatUsd(team.costUsd)}</Statistic>
      </dl>
      <p className="muted small">{describeTeam(team)}</p>
    </article>
  );
}

function OverviewContent({ teams, edges, alerts, stoppedTeams, notice, contextThreshold }: OverviewData): ReactElement {
  const requestCount = useHubQuery('list_requests').data?.requests.length ?? 0;
  const example = <code>iris ask {teams[0]?.name ?? '<directory>'} "What does this project do?"</code>;
  return (
    <>
      {requestCount > 0 && (
        <Notice tone="warn">
          {formatCount(requestCount, 'request')} {requestCount === 1 ? 'is' : 'are'} waiting.{' '}
          <Link href="/requests">Review</Link>
        </Notice>
      )}
      {notice && (
        <Notice tone="warn">
          <MessageText text={notice} />
        </Notice>
      )}
      {stoppedTeams.map(({ team, error }) => (
        <Notice key={team} tone="bad" title={`${team} takes no jobs`}>
          <MessageText text={`${error.message} ${error.hint}`} /> <Link href="/config">Edit the config</Link>
        </Notice>
      ))}
      {alerts.map(({ kind, team, message, remedy, since }) => (
        <Notice key={`${kind} ${team} ${since}`} tone="bad" title={`${team} ${ALERT_TITLES[kind]}`}>
          <MessageText text={`${message} ${remedy}`} />
        </Notice>
      ))}
      <section className="card">
        <h2>
          Who is talking to whom <span className="muted small">Jobs of the last day</span>
        </h2>
        {edges.length > 0 ? (
          <Graph edges={edges} states={new Map(teams.map((team) => [team.name, getDisplayState(team)]))} />
        ) : (
          <EmptyState title="Nobody has talked today">Tell your agent to ask another team, or try {example}</EmptyState>
        )}
      </section>
      <h2>Teams</h2>
      {teams.length === 0 && (
        <EmptyState title="There are no teams yet">
          Name your projects with <code>iris init ~/code/web ~/code/backend</code>, or{' '}
          <Link href="/config">edit the config</Link>.
        </EmptyState>
      )}
      <div className="grid">
        {teams.map((team) => (
          <TeamCard key={team.name} team={team} contextThreshold={contextThreshold} />
        ))}
      </div>
    </>
  );
}

export const Overview = (): ReactElement => (
  <Page title="Overview">
    <QueryResult query={useHubQuery('overview', {}, { refetchIntervalMs: 60_000 })}>
      {(overview) => <OverviewContent {...overview} />}
    </QueryResult>
  </Page>
);
