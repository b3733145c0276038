import { type ReactElement, useState } from 'react';
import { Link, useLocation, useSearchParams } from 'wouter';
import { printable } from '../../src/base/text.ts';
import type { JobSummary } from '../../src/jobs/reply.ts';
import { useHub } from '../hub/api.ts';
import { Ago, Badge, Empty, Loaded, useDebounced } from '../parts/basics.tsx';
import { nameOf } from '../parts/format.ts';
import { TeamChoice } from '../parts/team-choice.tsx';

const PAGE = 50;
const MAX_LISTED = 1000;

function Entry({ job, href }: { job: JobSummary; href: string }): ReactElement {
  const { from, to, createdAt, status, message, preview } = job;
  return (
    <li>
      <Link href={href} aria-current={useLocation()[0] === href ? 'page' : undefined}>
        <span className="facts">
          <b className="clipped">{`${nameOf(from)} → ${nameOf(to)}`}</b>
          {status !== 'completed' && <Badge state={status} />}
          <Ago time={createdAt} />
        </span>
        <span className="clipped">{printable(message)}</span>
        {preview && <span className="clipped muted">{printable(preview.replace(/\*\*|`|#+ /g, ''))}</span>}
      </Link>
    </li>
  );
}

function More({
  shown,
  limit,
  onMore,
}: {
  shown: number;
  limit: number;
  onMore(limit: number): void;
}): ReactElement | false {
  if (shown < limit) return false;
  return limit >= MAX_LISTED ? (
    <p className="loading">For older ones, narrow the search.</p>
  ) : (
    <button type="button" className="link" onClick={() => onMore(Math.min(MAX_LISTED, limit * 2))}>
      Show more
    </button>
  );
}

function Found({ query, team }: { query: string; team: string }): ReactElement {
  const [limit, setLimit] = useState(PAGE);
  return (
    <Loaded query={useHub('list_jobs', { query, team, limit }, { keepsLast: true })}>
      {({ jobs }) => (
        <>
          {jobs.length === 0 && <Empty title="Nothing holds those words">Try fewer of them, or all teams.</Empty>}
          <ul aria-label="Search results">
            {jobs.map((job) => (
              <Entry key={job.jobId} job={job} href={`/jobs/${job.jobId}`} />
            ))}
          </ul>
          <More shown={jobs.length} limit={limit} onMore={setLimit} />
        </>
      )}
    </Loaded>
  );
}

function Recent({ team }: { team: string }): ReactElement {
  const [limit, setLimit] = useState(PAGE);
  return (
    <Loaded query={useHub('list_conversations', { team, limit }, { keepsLast: true })}>
      {({ conversations }) => (
        <>
          {conversations.length === 0 && (
            <Empty title="No conversations yet">Tell your agent to ask another team, or begin one here.</Empty>
          )}
          <ul aria-label="Conversations">
            {conversations.map(({ id, last }) => (
              <Entry key={id} job={last} href={`/conversations/${id}`} />
            ))}
          </ul>
          <More shown={conversations.length} limit={limit} onMore={setLimit} />
        </>
      )}
    </Loaded>
  );
}

export function ConversationList(): ReactElement {
  const [parameters] = useSearchParams();
  const [typed, setTyped] = useState('');
  const [team, setTeam] = useState(parameters.get('team') ?? '');
  const query = useDebounced(typed.trim(), 200);
  return (
    <div className="list">
      <header>
        <div className="page-head">
          <h1>Conversations</h1>
          <Link href="/conversations/new" className="button">
            New
          </Link>
        </div>
        <div className="row">
          <input
            type="search"
            aria-label="Search all history"
            placeholder="Search all history"
            value={typed}
            onChange={(event) => setTyped(event.target.value)}
          />
          <TeamChoice value={team} onChange={setTeam} />
        </div>
      </header>
      <div className="entries">{query ? <Found query={query} team={team} /> : <Recent team={team} />}</div>
    </div>
  );
}
