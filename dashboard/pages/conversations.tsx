// The Conversations page: a list of conversations beside the selected one, or beside a form that starts a new one.
import { type ReactElement, type ReactNode, useState } from 'react';
import { Link, useLocation } from 'wouter';
import type { Transcript } from '../../src/operations/transcript.ts';
import type { Session } from '../../src/store/sessions.ts';
import { useHubMutation, useHubQuery } from '../api/client.ts';
import { EmptyState, QueryResult } from '../components/common.tsx';
import { Composer } from '../components/composer.tsx';
import { Icon } from '../components/icon.tsx';
import { TeamSelect } from '../components/team-select.tsx';
import { INITIAL_JOBS, MAX_JOBS, Thread } from '../components/thread.tsx';
import { toast } from '../components/toasts.tsx';
import { displayName, formatCount } from '../lib/format.ts';
import { ConversationList } from './conversation-list.tsx';

const PaneHeader = ({
  title,
  subtitle,
  children,
}: {
  title: string;
  subtitle?: string;
  children?: ReactNode;
}): ReactElement => (
  <header className="pane-head">
    <Link href="/conversations" className="back" aria-label="All conversations">
      <Icon name="back" />
    </Link>
    <div>
      <h2 className="clipped">{title}</h2>
      {subtitle && <p className="muted small">{subtitle}</p>}
    </div>
    {children}
  </header>
);

function SessionActions({ session: { id, from, to, ongoing } }: { session: Session }): ReactElement {
  const [, navigate] = useLocation();
  const reboot = useHubMutation('session_reboot', ({ sessionId }) => {
    toast(`${displayName(to)} starts a new conversation. The old one stays in the history.`);
    navigate(`/conversations/${sessionId}`);
  });
  const fork = useHubMutation('session_fork', ({ openedBy, next = '' }) => {
    if (openedBy) {
      toast(`A copy is open in ${openedBy}.`);
    } else {
      // `next` has the form "<instruction>: <command>".
      const command = next.replace(/^[^:]*: /, '');
      toast(`To open a copy, run \`${command}\``, 'info');
    }
  });
  return (
    <>
      <button
        type="button"
        title="Open a copy of this conversation in a terminal"
        disabled={fork.isPending}
        onClick={() => fork.mutate({ toTeam: to, session: id, fromTeam: from })}
      >
        Fork
      </button>
      {ongoing === 1 && (
        <button
          type="button"
          title="Start a new conversation, and keep this one in the history"
          disabled={reboot.isPending}
          onClick={() => reboot.mutate({ toTeam: to, fromTeam: from })}
        >
          Reboot
        </button>
      )}
    </>
  );
}

function describeSession({ turns, contextPercent, ongoing }: Session): string {
  const details = [formatCount(turns, 'answer')];
  if (contextPercent !== null) details.push(`${Math.round(contextPercent)}% of context`);
  if (!ongoing) details.push('not the ongoing conversation');
  return details.join(' · ');
}

/** Shows the session `sessionId`, or the conversation that contains the job `upTo`, ending at that job. */
function Conversation({ sessionId, upTo }: { sessionId?: string; upTo?: string }): ReactElement {
  const [limit, setLimit] = useState(INITIAL_JOBS);
  const [, navigate] = useLocation();
  const send = useHubMutation('send_message', (job) => navigate(`/conversations/${job.sessionId}`));
  const renderTranscript = (transcript: Transcript): ReactElement => {
    const { session, exchanges } = transcript;
    const [oldest] = exchanges;
    const acceptsMessages = session && session.to !== 'iris:monitor';
    const from = displayName(session?.from ?? oldest?.from ?? '');
    const to = displayName(session?.to ?? oldest?.to ?? '');
    const showEarlier = (): void => {
      if (limit < MAX_JOBS) {
        setLimit(Math.min(MAX_JOBS, limit * 2));
      } else {
        navigate(`/jobs/${oldest?.jobId}`);
      }
    };
    const showEarlierButton = (
      <button type="button" className="link" onClick={showEarlier}>
        Show earlier messages
      </button>
    );
    return (
      <>
        <PaneHeader title={`${from} → ${to}`} subtitle={session && describeSession(session)}>
          {acceptsMessages && <SessionActions session={session} />}
        </PaneHeader>
        <Thread transcript={transcript} showEarlierButton={showEarlierButton}>
          {exchanges.length === 0 && (
            <EmptyState title="Nothing has been said yet">Write the first message below.</EmptyState>
          )}
          {session && transcript.hasLater && (
            <Link href={`/conversations/${session.id}`} className="button">
              Show later messages
            </Link>
          )}
        </Thread>
        {acceptsMessages && (
          <Composer
            label={`Message ${displayName(session.to)}`}
            submitLabel="Send"
            onSend={(message) => send.mutateAsync({ toTeam: session.to, session: session.id, message })}
          />
        )}
      </>
    );
  };
  const query = useHubQuery('read_conversation', { sessionId, upTo, limit }, { keepPrevious: true });
  return <QueryResult query={query}>{renderTranscript}</QueryResult>;
}

function NewConversation(): ReactElement {
  const [team, setTeam] = useState('');
  const [, navigate] = useLocation();
  const send = useHubMutation('send_message', (job) => navigate(`/conversations/${job.sessionId}`));
  return (
    <>
      <PaneHeader title="Ask a team">
        <TeamSelect emptyLabel="Choose a team" value={team} onChange={setTeam} />
      </PaneHeader>
      <div className="thread">
        <EmptyState title={team ? `Write to ${team}` : 'Pick a conversation, or choose a team to ask'}>
          A team's agent answers from its own directory, with its own instructions and tools.
        </EmptyState>
      </div>
      {team && (
        <Composer
          label={`Message ${team}`}
          submitLabel="Send"
          onSend={(message) => send.mutateAsync({ toTeam: team, message })}
        />
      )}
    </>
  );
}

export function Conversations({ kind, id }: { kind?: string; id?: string }): ReactElement {
  const selection = kind === 'jobs' ? { upTo: id } : { sessionId: id };
  return (
    <div className={id ? 'split open' : 'split'}>
      <ConversationList />
      <div className="pane">{id && id !== 'new' ? <Conversation key={id} {...selection} /> : <NewConversation />}</div>
    </div>
  );
}
