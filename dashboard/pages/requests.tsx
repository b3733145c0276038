import { type ReactElement, useEffect, useState } from 'react';
import { Link } from 'wouter';
import { preview, printable } from '../../src/base/text.ts';
import { queries, type Replies, useAction, useHub } from '../hub/api.ts';
import { Ago, Badge, Empty, Loaded, Page, Run, Table, TimeLeft } from '../parts/basics.tsx';
import { nameOf } from '../parts/format.ts';
import { isTyping, RequestCard } from '../parts/request-card.tsx';

const STEPS: Record<string, number> = { j: 1, k: -1 };

function Open({ requests }: Pick<Replies['list_requests'], 'requests'>): ReactElement {
  const [selectedId, select] = useState<string>();
  const selected = Math.max(
    0,
    requests.findIndex(({ requestId }) => requestId === selectedId),
  );
  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      const next = !isTyping(event) && STEPS[event.key] && requests[selected + (STEPS[event.key] ?? 0)];
      if (next) select(next.requestId);
    };
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  });
  if (requests.length === 0) {
    return (
      <Empty title="Nothing is waiting">
        When an agent wants to write or run something, or has a question, it appears here.
      </Empty>
    );
  }
  return (
    <>
      {requests.map((request, index) => (
        <RequestCard key={request.requestId} request={request} position={index} isSelected={index === selected} />
      ))}
      {requests.length > 1 && (
        <p className="muted small keys">
          <kbd>J</kbd> and <kbd>K</kbd> choose the request that the keys act on.
        </p>
      )}
    </>
  );
}

function Grants({ grants }: Pick<Replies['list_requests'], 'grants'>): ReactElement | false {
  const revoke = useAction('revoke_grant', () => void queries.invalidateQueries());
  return (
    grants.length > 0 && (
      <>
        <h2>Allowed for a time</h2>
        <Table label="Grants" columns={['Chain', 'What', 'For', 'Action']}>
          {grants.map(({ grantId, chain, scope, expiresAt }) => (
            <tr key={grantId}>
              <td>{chain.map(nameOf).join(' → ')}</td>
              <td className="wide">{printable(scope)}</td>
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
    )
  );
}

const decisionRow = ({
  at,
  decision,
  chain,
  tool,
  summary,
  by,
  who,
  reason,
  answer,
  jobId,
}: Replies['audit']['decisions'][number]): ReactElement => (
  <tr>
    <td>
      {jobId ? (
        <Link href={`/jobs/${jobId}`}>
          <Ago time={at} />
        </Link>
      ) : (
        <Ago time={at} />
      )}
    </td>
    <td>
      <Badge state={decision} />
    </td>
    <td>{chain.map(nameOf).join(' → ')}</td>
    <td className="wide">
      <code>{printable(tool === 'AskUserQuestion' ? summary : `${tool}: ${summary}`)}</code>
      <p className="muted small">{printable(preview(answer ?? reason, 500))}</p>
    </td>
    <td>{who ?? by}</td>
  </tr>
);

function Audit(): ReactElement {
  const [limit, setLimit] = useState(30);
  return (
    <Loaded query={useHub('audit', { limit }, { keepsLast: true })}>
      {({ decisions }) =>
        decisions.length === 0 ? (
          <p className="muted">Each decision is recorded here, with who made it and why.</p>
        ) : (
          <>
            <Table label="Audit trail" columns={['When', 'Decision', 'Chain', 'What', 'By']}>
              <Run of={decisions.map(decisionRow)} />
            </Table>
            {decisions.length === limit && (
              <button type="button" className="link" onClick={() => setLimit(limit * 2)}>
                Show more
              </button>
            )}
          </>
        )
      }
    </Loaded>
  );
}

function AskToNotify(): ReactElement | false {
  const [permission, setPermission] = useState(globalThis.Notification?.permission);
  return (
    permission === 'default' && (
      <button type="button" onClick={() => Notification.requestPermission().then(setPermission)}>
        Notify me in this browser
      </button>
    )
  );
}

export const Requests = (): ReactElement => (
  <Page title="Requests" tools={<AskToNotify />}>
    <Loaded query={useHub('list_requests', {}, { every: 30_000 })}>
      {({ requests, grants }) => (
        <>
          <Open requests={requests} />
          <Grants grants={grants} />
        </>
      )}
    </Loaded>
    <h2>Audit trail</h2>
    <Audit />
  </Page>
);
