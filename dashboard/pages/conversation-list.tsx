// The left pane of the Conversations page: recent conversations, or the results of a search.
import { type ReactElement, useState } from 'react';
import { Link, useLocation, useSearchParams } from 'wouter';
import { printable } from '../../src/base/text.ts';
import type { ListedJob } from '../../src/operations/attention.ts';
import { useHubQuery } from '../api/client.ts';
import { Badge, EmptyState, QueryResult, TimeAgo } from '../components/common.tsx';
import { getListedStatus, OutcomeBadges } from '../components/job-badges.tsx';
import { TeamSelect } from '../components/team-select.tsx';
import { displayName } from '../lib/format.ts';
import { useDebounced } from '../lib/hooks.ts';

const INITIAL_LIMIT = 50;
const MAX_LIMIT = 1000;
const SEARCH_DELAY_MS = 200;

/** Removes the Markdown markers for bold text, code and headings. */
const stripMarkdown = (text: string): string => text.replace(/\*\*|`|#+ /g, '');

function JobLink({ job, href }: { job: ListedJob; href: string }): ReactElement {
  const { from, to, createdAt, message, preview } = job;
  const status = getListedStatus(job);
  const [currentPath] = useLocation();
  return (
    <li>
      <Link href={href} aria-current={currentPath === href ? 'page' : undefined}>
        <span className="facts">
          <b className="clipped">{`${displayName(from)} → ${displayName(to)}`}</b>
          {status !== 'completed' && <Badge state={status} />}
          <TimeAgo time={createdAt} />
        </span>
        <span className="clipped">{printable(message)}</span>
        {preview && <span className="clipped muted">{printable(stripMarkdown(preview))}</span>}
        <span className="row">
          <OutcomeBadges job={job} />
        </span>
      </Link>
    </li>
  );
}

interface ShowMoreProps {
  shownCount: number;
  limit: number;
  onLimitChange(limit: number): void;
}

function ShowMore({ shownCount, limit, onLimitChange }: ShowMoreProps): ReactElement | null {
  if (shownCount < limit) return null;
  if (limit >= MAX_LIMIT) return <p className="loading">For older ones, narrow the search.</p>;
  return (
    <button type="button" className="link" onClick={() => onLimitChange(Math.min(MAX_LIMIT, limit * 2))}>
      Show more
    </button>
  );
}

function SearchResults({ query, team }: { query: string; team: string }): ReactElement {
  const [limit, setLimit] = useState(INITIAL_LIMIT);
  return (
    <QueryResult query={useHubQuery('list_jobs', { query, team, limit }, { keepPrevious: true })}>
      {({ jobs }) => (
        <>
          {jobs.length === 0 && <EmptyState title="No results">Try fewer words, or search all teams.</EmptyState>}
          <ul aria-label="Search results">
            {jobs.map((job) => (
              <JobLink key={job.jobId} job={job} href={`/jobs/${job.jobId}`} />
            ))}
          </ul>
          <ShowMore shownCount={jobs.length} limit={limit} onLimitChange={setLimit} />
        </>
      )}
    </QueryResult>
  );
}

function RecentConversations({ team }: { team: string }): ReactElement {
  const [limit, setLimit] = useState(INITIAL_LIMIT);
  return (
    <QueryResult query={useHubQuery('list_conversations', { team, limit }, { keepPrevious: true })}>
      {({ conversations }) => (
        <>
          {conversations.length === 0 && (
            <EmptyState title="No conversations yet">
              Tell your agent to ask another team, or begin one here.
            </EmptyState>
          )}
          <ul aria-label="Conversations">
            {conversations.map(({ id, last }) => (
              <JobLink key={id} job={last} href={`/conversations/${id}`} />
            ))}
          </ul>
          <ShowMore shownCount={conversations.length} limit={limit} onLimitChange={setLimit} />
        </>
      )}
    </QueryResult>
  );
}

export function ConversationList(): ReactElement {
  const [searchParams] = useSearchParams();
  const [searchText, setSearchText] = useState('');
  const [team, setTeam] = useState(searchParams.get('team') ?? '');
  const query = useDebounced(searchText.trim(), SEARCH_DELAY_MS);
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
            value={searchText}
            onChange={(event) => setSearchText(event.target.value)}
          />
          <TeamSelect value={team} onChange={setTeam} />
        </div>
      </header>
      <div className="entries">
        {query ? <SearchResults query={query} team={team} /> : <RecentConversations team={team} />}
      </div>
    </div>
  );
}
