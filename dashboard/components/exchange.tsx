// Shows one job of a conversation (an "exchange"): its message, the agent's steps, and its answer.
import { memo, type ReactElement } from 'react';
import { Link } from 'wouter';
import { printable } from '../../src/base/text.ts';
import type { JobSummary } from '../../src/jobs/reply.ts';
import type { Exchange } from '../../src/operations/transcript.ts';
import type { Denial } from '../../src/store/job.ts';
import { useHubMutation } from '../api/client.ts';
import { displayName, formatCount, formatOptionalDuration, formatUsd } from '../lib/format.ts';
import { Collapsible } from './collapsible.tsx';
import { Badge, MessageText, Notice, StaticList, TimeAgo } from './common.tsx';
import { OutcomeBadges } from './job-badges.tsx';
import { JobChanges } from './job-changes.tsx';
import { Markdown } from './markdown.tsx';
import { Steps } from './steps.tsx';

function JobTree({ jobs, parentId }: { jobs: JobSummary[]; parentId: string }): ReactElement | null {
  const childJobs = jobs.filter(({ partOf, parentJobId }) => (partOf ?? parentJobId) === parentId);
  if (childJobs.length === 0) return null;
  return (
    <ul className="tree">
      {childJobs.map((job) => (
        <li key={job.jobId}>
          <Link href={`/jobs/${job.jobId}`}>
            <b>{displayName(job.to)}</b> <span className="clipped">{printable(job.message)}</span>{' '}
            <Badge state={job.status} />
            <OutcomeBadges job={job} />
          </Link>
          <JobTree jobs={jobs} parentId={job.jobId} />
        </li>
      ))}
    </ul>
  );
}

function SentMessage({ exchange }: { exchange: Exchange }): ReactElement {
  const { from, createdAt, message, goal, context, attached, parentJobId, partOf } = exchange;
  const parentId = partOf ?? parentJobId;
  const background = [goal && `**Goal:** ${goal}`, context].filter(Boolean).join('\n\n');
  return (
    <div className="asked">
      <p className="facts">
        <b>{displayName(from)}</b>
        <TimeAgo time={createdAt} />
        {parentId && <Link href={`/jobs/${parentId}`}>Part of another job</Link>}
      </p>
      <Markdown text={message} />
      {background && (
        <Collapsible title="Context">
          <Markdown text={background} />
        </Collapsible>
      )}
      {attached && <p className="muted small">Attached: {printable(attached.join(', '))}</p>}
    </div>
  );
}

const renderDenial = ({ tool, summary, reason }: Denial): ReactElement => (
  <p>
    <code>{printable(`${tool}: ${summary}`)}</code> <span className="muted small">{printable(reason)}</span>
  </p>
);

/** Returns the line under a finished job: its agent, duration, cost, tokens and id. */
function formatFooter({ jobId, agent, duration, costUsd, tokens, cached }: Exchange): string {
  const details: string[] = [];
  const source = cached ? 'cached' : agent;
  if (source) details.push(source);
  if (duration) details.push(formatOptionalDuration(duration));
  if (costUsd) details.push(formatUsd(costUsd));
  if (tokens) details.push(formatCount(tokens.input + tokens.output, 'token'));
  details.push(`job ${jobId}`);
  return details.join(' · ');
}

export const ExchangeView = memo(({ exchange }: { exchange: Exchange }): ReactElement => {
  const { jobId, to, status, kind, response, partialResponse, error, size, notice, denied = [] } = exchange;
  const { toolCalls, delegated } = exchange;
  const cancel = useHubMutation('job_cancel');
  const hasEnded = status === 'completed' || status === 'failed' || status === 'cancelled';
  return (
    <article className="exchange">
      <SentMessage exchange={exchange} />
      <div className="answered">
        <p className="facts">
          <b>{kind ? `${kind}: ${to}` : displayName(to)}</b>
          {status !== 'completed' && <Badge state={status} />}
          {!hasEnded && (
            <button type="button" className="link" disabled={cancel.isPending} onClick={() => cancel.mutate({ jobId })}>
              Cancel
            </button>
          )}
        </p>
        {!hasEnded && <Steps jobId={jobId} hasEnded={false} />}
        {hasEnded && toolCalls > 0 && (
          <Collapsible title={formatCount(toolCalls, 'tool call')}>
            <Steps jobId={jobId} hasEnded />
          </Collapsible>
        )}
        {hasEnded && <Markdown text={response ?? partialResponse ?? ''} />}
        {hasEnded && size && (
          <Notice tone="plain">
            <MessageText
              text={`This is the start of ${formatCount(size, 'character')}. \`iris job ${jobId}\` prints them all.`}
            />
          </Notice>
        )}
        {error && (
          <Notice tone="bad" title={printable(error.message)}>
            <MessageText text={error.hint} />
          </Notice>
        )}
        {denied.length > 0 && (
          <Notice tone="warn" title="Denied">
            <StaticList items={denied.map(renderDenial)} />
          </Notice>
        )}
        {notice && (
          <Notice tone="warn">
            <MessageText text={notice} />
          </Notice>
        )}
        <JobChanges exchange={exchange} />
        {delegated.length > 0 && (
          <div className="part">
            <p className="label">Delegated</p>
            <JobTree jobs={delegated} parentId={jobId} />
          </div>
        )}
        {hasEnded && <p className="muted small">{formatFooter(exchange)}</p>}
      </div>
    </article>
  );
});
