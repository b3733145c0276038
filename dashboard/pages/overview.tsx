import type { ReactElement, ReactNode } from 'react';
import { Link } from 'wouter';
import { printable } from '../../src/base/text.ts';
import type { TeamChanges } from '../../src/operations/processes.ts';
import { type Replies, useAction, useHub } from '../hub/api.ts';
import { Badge, Empty, Loaded, Notice, Page, Prose } from '../parts/basics.tsx';
import { counted, dollars, lasting, NONE } from '../parts/format.ts';
import { Graph } from '../parts/graph.tsx';
import { toast } from '../parts/toasts.tsx';

type Fleet = Replies['overview'];
type Team = Fleet['teams'][number];

const ALERTS = {
  crash_loop: 'keeps crashing',
  stuck_queue: 'has a stuck queue',
  expired_login: 'is logged out',
  unreachable_host: 'cannot be reached',
};

const stateOf = ({ waiting, state, health }: Team): string =>
  waiting > 0 ? 'waiting' : health !== 'ok' && state !== 'busy' ? 'unwell' : state;

const Figure = ({ label, children }: { label: string; children: ReactNode }): ReactElement => (
  <div>
    <dt>{label}</dt>
    <dd>{children}</dd>
  </div>
);

function TeamCard({ team, threshold }: { team: Team; threshold: number }): ReactElement {
  const { name, description, agent, host, state, health, color, running, waiting, queued, contextPercent } = team;
  const tell = ({ notice }: TeamChanges): void =>
    void (notice && toast(notice.replace(/Wait, or use force.*/, 'Cancel its jobs first.'), 'info'));
  const wake = useAction('team_wake', tell);
  const sleep = useAction('team_sleep', tell);
  const [action, verb] = state === 'asleep' ? [wake, 'Wake'] : [sleep, 'Sleep'];
  return (
    <article className="card team" aria-label={name}>
      <header>
        {color && <span className="swatch" style={{ backgroundColor: color }} />}
        <h3>
          <Link href={`/conversations?team=${encodeURIComponent(name)}`}>{name}</Link>
        </h3>
        <Badge state={stateOf(team)} />
        <button
          type="button"
          aria-label={`${verb} ${name}`}
          disabled={wake.isPending || sleep.isPending || running + waiting > 0}
          onClick={() => action.mutate({ team: name })}
        >
          {verb}
        </button>
      </header>
      <p className={health === 'ok' ? 'about' : 'about fault'}>
        {printable(health === 'ok' ? (description ?? team.path) : health)}
      </p>
      <dl className="figures">
        <Figure label="Running">{running + waiting}</Figure>
        <Figure label="Queued">{queued}</Figure>
        <Figure label="Context">
          {typeof contextPercent === 'number' ? (
            <>
              {Math.round(contextPercent)}%{' '}
              <meter aria-label="Context used" max={100} high={threshold} optimum={0} value={contextPercent} />
            </>
          ) : (
            NONE
          )}
        </Figure>
        <Figure label="Median reply">{lasting(team.median)}</Figure>
        <Figure label="Slowest 5%">{lasting(team.p95)}</Figure>
        <Figure label="Cost in all">{dollars(team.costUsd)}</Figure>
      </dl>
      <p className="muted small">
        {[
          host ? `${agent} on ${host}` : agent,
          counted(team.jobs, 'job'),
          team.failed > 0 && `${team.failed.toLocaleString('en')} failed`,
        ]
          .filter(Boolean)
          .join(' · ')}
      </p>
    </article>
  );
}

function FleetView({ teams, edges, alerts, notice, contextThreshold }: Fleet): ReactElement {
  const waiting = useHub('list_requests').data?.requests.length ?? 0;
  const example = <code>iris ask {teams[0]?.name ?? '<directory>'} "What does this project do?"</code>;
  return (
    <>
      {waiting > 0 && (
        <Notice tone="warn">
          {counted(waiting, 'request')} {waiting === 1 ? 'is' : 'are'} waiting. <Link href="/requests">Review</Link>
        </Notice>
      )}
      {notice && (
        <Notice tone="warn">
          <Prose text={notice} />
        </Notice>
      )}
      {alerts.map(({ kind, team, message, remedy, since }) => (
        <Notice key={`${kind} ${team} ${since}`} tone="bad" title={`${team} ${ALERTS[kind]}`}>
          <Prose text={`${message} ${remedy}`} />
        </Notice>
      ))}
      <section className="card">
        <h2>
          Who is talking to whom <span className="muted small">Jobs of the last day</span>
        </h2>
        {edges.length > 0 ? (
          <Graph edges={edges} states={new Map(teams.map((team) => [team.name, stateOf(team)]))} />
        ) : (
          <Empty title="Nobody has talked today">Tell your agent to ask another team, or try {example}</Empty>
        )}
      </section>
      <h2>Teams</h2>
      {teams.length === 0 && (
        <Empty title="There are no teams yet">
          Name your projects with <code>iris init ~/code/web ~/code/backend</code>, or{' '}
          <Link href="/config">edit the config</Link>.
        </Empty>
      )}
      <div className="grid">
        {teams.map((team) => (
          <TeamCard key={team.name} team={team} threshold={contextThreshold} />
        ))}
      </div>
    </>
  );
}

export const Overview = (): ReactElement => (
  <Page title="Overview">
    <Loaded query={useHub('overview', {}, { every: 60_000 })}>{(fleet) => <FleetView {...fleet} />}</Loaded>
  </Page>
);
