// The Requests page: open approvals and questions, temporary grants, and the audit trail of past decisions.
import { type ReactElement, useEffect, useState } from 'react';
import { Link } from 'wouter';
import { preview, printable } from '../../src/base/text.ts';
import type { RequestView } from '../../src/requests/request.ts';
import { queryClient, type Replies, useHubMutation, useHubQuery } from '../api/client.ts';
import { ClosedRequest } from '../components/closed-request.tsx';
import { Badge, EmptyState, Page, QueryResult, StaticList, Table, TimeAgo, TimeLeft } from '../components/common.tsx';
import { RequestCard, shouldIgnoreShortcut } from '../components/request-card.tsx';
import { displayName } from '../lib/format.ts';

type Decision = Replies['audit']['decisions'][number];

/** The keys that move the selection, and in which direction. */
const SELECTION_OFFSETS: Record<string, number> = { j: 1, k: -1 };
const INITIAL_AUDIT_LIMIT = 30;
const MAX_REASON_CHARS = 500;

/** `linkedId` is the request that the page's address names. It starts as the selected one. */
function OpenRequests({ requests, linkedId }: { requests: RequestView[]; linkedId?: string }): ReactElement {
  const [selectedId, setSelectedId] = useState(linkedId);
  const foundIndex = requests.findIndex(({ requestId }) => requestId === selectedId);
  const selectedIndex = Math.max(0, foundIndex);
  useEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      const offset = SELECTION_OFFSETS[event.key];
      if (!offset || shouldIgnoreShortcut(event)) return;
      const next = requests[selectedIndex + offset];
      if (next) setSelectedId(next.requestId);
    };
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  });
  if (requests.length === 0) {
    return (
      <EmptyState title="Nothing is waiting">
        When an agent wants to write or run something, or has a question, it appears here.
      </EmptyState>
    );
  }
  return (
    <>
      {requests.map((request, index) => (
        <RequestCard key={request.requestId} request={request} position={index} isSelected={index === selectedIndex} />
      ))}
      {requests.length > 1 && (
        <p className="muted small keys">
          <kbd>J</kbd> and <kbd>K</kbd> select the request that the shortcuts apply to.
        </p>
      )}
    </>
  );
}

function Grants({ grants }: Pick<Replies['list_requests'], 'grants'>): ReactElement | null {
  const revoke = useHubMutation('revoke_grant', () => {
    void queryClient.invalidateQueries();
  });
  if (grants.length === 0) return null;
  return (
    <>
      <h2>Allowed for a time</h2>
      <Table label="Grants" columns={['Chain', 'What', 'For', 'Action']}>
        {grants.map(({ grantId, chain, scope, expiresAt, onlyIn }) => (
          <tr key={grantId}>
            <td>{chain.map(displayName).join(' → ')}</td>
            <td className="wide">{printable(onlyIn ? `${scope} (only in ${onlyIn})` : scope)}</td>
            <td>
              <TimeLeft until={expiresAt} />
            </td>
            <td>
              <button type="button" className="link" onClick={() => revoke.mutate({ grantId })}>
                Revoke
              </button>
            </td>
          </tr>
        ))}
      </Table>
    </>
  );
}

function renderDecisionRow(entry: Decision): ReactElement {
  const { at, decision, chain, tool, summary, by, who, reason, answer, jobId } = entry;
  return (
    <tr>
      <td>
        {jobId ? (
          <Link href={`/jobs/${jobId}`}>
            <TimeAgo time={at} />
          </Link>
        ) : (
          <TimeAgo time={at} />
        )}
      </td>
      <td>
        <Badge state={decision} />
      </td>
      <td>{chain.map(displayName).join(' → ')}</td>
      <td className="wide">
        <code>{printable(tool === 'AskUserQuestion' ? summary : `${tool}: ${summary}`)}</code>
        <p className="muted small">{printable(preview(answer ?? reason, MAX_REASON_CHARS))}</p>
      </td>
      <td>{who ?? by}</td>
    </tr>
  );
}

function AuditTrail(): ReactElement {
  const [limit, setLimit] = useState(INITIAL_AUDIT_LIMIT);
  return (
    <QueryResult query={useHubQuery('audit', { limit }, { keepPrevious: true })}>
      {({ decisions }) =>
        decisions.length === 0 ? (
          <p className="muted">Each decision is recorded here, with who made it and why.</p>
        ) : (
          <>
            <Table label="Audit trail" columns={['When', 'Decision', 'Chain', 'What', 'By']}>
              <StaticList items={decisions.map(renderDecisionRow)} />
            </Table>
            {decisions.length === limit && (
              <button type="button" className="link" onClick={() => setLimit(limit * 2)}>
                Show more
              </button>
            )}
          </>
        )
      }
    </QueryResult>
  );
}

function EnableNotificationsButton(): ReactElement | null {
  const [permission, setPermission] = useState(globalThis.Notification?.permission);
  if (permission !== 'default') return null;
  return (
    <button type="button" onClick={() => Notification.requestPermission().then(setPermission)}>
      Notify me in this browser
    </button>
  );
}

export const Requests = ({ id }: { id?: string }): ReactElement => (
  <Page title="Requests" toolbar={<EnableNotificationsButton />}>
    <QueryResult query={useHubQuery('list_requests', {}, { refetchIntervalMs: 30_000 })}>
      {({ requests, grants }) => (
        <>
          {id && !requests.some(({ requestId }) => requestId === id) && <ClosedRequest requestId={id} />}
          <OpenRequests key={id} requests={requests} linkedId={id} />
          <Grants grants={grants} />
        </>
      )}
    </QueryResult>
    <h2>Audit trail</h2>
    <AuditTrail />
  </Page>
);
