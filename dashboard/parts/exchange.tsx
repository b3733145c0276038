// One job: its message, what was done, and its answer.
import { memo, type ReactElement, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { printable } from '../../src/base/text.ts';
import type { JobSummary } from '../../src/jobs/reply.ts';
import type { Exchange } from '../../src/operations/transcript.ts';
import { useAction } from '../hub/api.ts';
import { Ago, Badge, Notice, Prose } from './basics.tsx';
import { counted, dollars, lasting, nameOf } from './format.ts';
import { Markdown } from './markdown.tsx';
import { Steps } from './steps.tsx';

/** Its content is drawn only once it is open. */
function Fold({ title, children }: { title: string; children: ReactNode }): ReactElement {
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={({ currentTarget, target }) => target === currentTarget && setOpen(currentTarget.open)}>
      <summary>{title}</summary>
      {isOpen && children}
    </details>
  );
}

function Tree({ jobs, under }: { jobs: JobSummary[]; under: string }): ReactElement | false {
  const below = jobs.filter(({ partOf, parentJobId }) => (partOf ?? parentJobId) === under);
  return (
    below.length > 0 && (
      <ul className="tree">
        {below.map(({ jobId, to, status, message }) => (
          <li key={jobId}>
            <Link href={`/jobs/${jobId}`}>
              <b>{nameOf(to)}</b> <span className="clipped">{printable(message)}</span> <Badge state={status} />
            </Link>
            <Tree jobs={jobs} under={jobId} />
          </li>
        ))}
      </ul>
    )
  );
}

function Asked({ exchange }: { exchange: Exchange }): ReactElement {
  const { from, createdAt, message, goal, context, attached, parentJobId, partOf } = exchange;
  const above = partOf ?? parentJobId;
  const background = [goal && `**Goal:** ${goal}`, context].filter(Boolean).join('\n\n');
  return (
    <div className="asked">
      <p className="facts">
        <b>{nameOf(from)}</b>
        <Ago time={createdAt} />
        {above && <Link href={`/jobs/${above}`}>Part of another job</Link>}
      </p>
      <Markdown text={message} />
      {background && (
        <Fold title="Context">
          <Markdown text={background} />
        </Fold>
      )}
      {attached && <p className="muted small">Attached: {printable(attached.join(', '))}</p>}
    </div>
  );
}

export const ExchangeView = memo(({ exchange }: { exchange: Exchange }): ReactElement => {
  const { jobId, to, status, kind, response, partialResponse, error, size, notice, denied = [] } = exchange;
  const { agent, duration, costUsd, tokens, cached, toolCalls, changedFiles, delegated } = exchange;
  const cancel = useAction('job_cancel');
  const hasEnded = status === 'completed' || status === 'failed' || status === 'cancelled';
  return (
    <article className="exchange">
      <Asked exchange={exchange} />
      <div className="answered">
        <p className="facts">
          <b>{kind ? `${kind}: ${to}` : nameOf(to)}</b>
          {status !== 'completed' && <Badge state={status} />}
          {!hasEnded && (
            <button type="button" className="link" disabled={cancel.isPending} onClick={() => cancel.mutate({ jobId })}>
              Cancel
            </button>
          )}
        </p>
        {!hasEnded && <Steps jobId={jobId} hasEnded={false} />}
        {hasEnded && toolCalls > 0 && (
          <Fold title={counted(toolCalls, 'tool call')}>
            <Steps jobId={jobId} hasEnded />
          </Fold>
        )}
        {hasEnded && <Markdown text={response ?? partialResponse ?? ''} />}
        {hasEnded && size && (
          <Notice tone="plain">
            <Prose
              text={`This is the start of ${counted(size, 'character')}. \`iris job ${jobId}\` prints them all.`}
            />
          </Notice>
        )}
        {error && (
          <Notice tone="bad" title={printable(error.message)}>
            <Prose text={error.hint} />
          </Notice>
        )}
        {denied.length > 0 && (
          <Notice tone="warn" title="Denied">
            <p className="verbatim">{printable(denied.map(({ tool, summary }) => `${tool}: ${summary}`).join('\n'))}</p>
          </Notice>
        )}
        {notice && (
          <Notice tone="warn">
            <Prose text={notice} />
          </Notice>
        )}
        {changedFiles && (
          <div className="part">
            <p className="label">Changed files</p>
            <p className="row">
              {changedFiles.map((file) => (
                <code key={file}>{printable(file)}</code>
              ))}
            </p>
          </div>
        )}
        {delegated.length > 0 && (
          <div className="part">
            <p className="label">Delegated</p>
            <Tree jobs={delegated} under={jobId} />
          </div>
        )}
        {hasEnded && (
          <p className="muted small">
            {[
              cached ? 'cached' : agent,
              duration && lasting(duration),
              costUsd && dollars(costUsd),
              tokens && counted(tokens.input + tokens.output, 'token'),
              `job ${jobId}`,
            ]
              .filter(Boolean)
              .join(' · ')}
          </p>
        )}
      </div>
    </article>
  );
});
