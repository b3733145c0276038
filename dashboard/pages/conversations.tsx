import { type ReactElement, type ReactNode, useState } from 'react';
import { Link, useLocation } from 'wouter';
import type { Transcript } from '../../src/operations/transcript.ts';
import type { Session } from '../../src/store/sessions.ts';
import { useAction, useHub } from '../hub/api.ts';
import { Empty, Loaded } from '../parts/basics.tsx';
import { Composer } from '../parts/composer.tsx';
import { counted, nameOf } from '../parts/format.ts';
import { Icon } from '../parts/icon.tsx';
import { TeamChoice } from '../parts/team-choice.tsx';
import { MAX_JOBS, PAGE, Thread } from '../parts/thread.tsx';
import { toast } from '../parts/toasts.tsx';
import { ConversationList } from './conversation-list.tsx';

const Head = ({ title, about, children }: { title: string; about?: string; children?: ReactNode }): ReactElement => (
  <header className="pane-head">
    <Link href="/conversations" className="back" aria-label="All conversations">
      <Icon name="back" />
    </Link>
    <div>
      <h2 className="clipped">{title}</h2>
      {about && <p className="muted small">{about}</p>}
    </div>
    {children}
  </header>
);

function Actions({ session: { id, from, to, ongoing } }: { session: Session }): ReactElement {
  const [, navigate] = useLocation();
  const reboot = useAction('session_reboot', ({ sessionId }) => {
    toast(`${nameOf(to)} starts afresh. The old conversation stays in the history.`);
    navigate(`/conversations/${sessionId}`);
  });
  const fork = useAction('session_fork', ({ openedBy, next = '' }) =>
    openedBy
      ? toast(`A copy is open in ${openedBy}.`)
      : toast(`To open a copy, run \`${next.replace(/^[^:]*: /, '')}\``, 'info'),
  );
  return (
    <>
      <button
        type="button"
        title="Open a copy of it in a terminal"
        disabled={fork.isPending}
        onClick={() => fork.mutate({ toTeam: to, session: id, fromTeam: from })}
      >
        Fork
      </button>
      {ongoing === 1 && (
        <button
          type="button"
          title="Start afresh, and keep this in the history"
          disabled={reboot.isPending}
          onClick={() => reboot.mutate({ toTeam: to, fromTeam: from })}
        >
          Reboot
        </button>
      )}
    </>
  );
}

function aboutSession({ turns, contextPercent, ongoing }: Session): string {
  const facts = [
    counted(turns, 'answer'),
    contextPercent !== null && `${Math.round(contextPercent)}% of context`,
    !ongoing && 'not the ongoing one',
  ];
  return facts.filter(Boolean).join(' · ');
}

function Conversation({ sessionId, upTo }: { sessionId?: string; upTo?: string }): ReactElement {
  const [limit, setLimit] = useState(PAGE);
  const [, navigate] = useLocation();
  const send = useAction('send_message', (job) => navigate(`/conversations/${job.sessionId}`));
  const show = (transcript: Transcript): ReactElement => {
    const { session, exchanges } = transcript;
    const [oldest] = exchanges;
    const isOpenToPeople = session && session.to !== 'iris:monitor';
    const earlier = (
      <button
        type="button"
        className="link"
        onClick={() =>
          limit < MAX_JOBS ? setLimit(Math.min(MAX_JOBS, limit * 2)) : navigate(`/jobs/${oldest?.jobId}`)
        }
      >
        Show earlier messages
      </button>
    );
    return (
      <>
        <Head
          title={`${nameOf(session?.from ?? oldest?.from ?? '')} → ${nameOf(session?.to ?? oldest?.to ?? '')}`}
          about={session && aboutSession(session)}
        >
          {isOpenToPeople && <Actions session={session} />}
        </Head>
        <Thread transcript={transcript} earlier={earlier}>
          {exchanges.length === 0 && <Empty title="Nothing has been said yet">Write the first message below.</Empty>}
          {session && transcript.hasLater && (
            <Link href={`/conversations/${session.id}`} className="button">
              Show later messages
            </Link>
          )}
        </Thread>
        {isOpenToPeople && (
          <Composer
            label={`Message ${nameOf(session.to)}`}
            action="Send"
            onSend={(message) => send.mutateAsync({ toTeam: session.to, session: session.id, message })}
          />
        )}
      </>
    );
  };
  return <Loaded query={useHub('read_conversation', { sessionId, upTo, limit }, { keepsLast: true })}>{show}</Loaded>;
}

function Fresh(): ReactElement {
  const [team, setTeam] = useState('');
  const [, navigate] = useLocation();
  const send = useAction('send_message', (job) => navigate(`/conversations/${job.sessionId}`));
  return (
    <>
      <Head title="Ask a team">
        <TeamChoice none="Choose a team" value={team} onChange={setTeam} />
      </Head>
      <div className="thread">
        <Empty title={team ? `Write to ${team}` : 'Pick a conversation, or choose a team to ask'}>
          A team's agent answers from its own directory, with its own instructions and tools.
        </Empty>
      </div>
      {team && (
        <Composer
          label={`Message ${team}`}
          action="Send"
          onSend={(message) => send.mutateAsync({ toTeam: team, message })}
        />
      )}
    </>
  );
}

export function Conversations({ kind, id }: { kind?: string; id?: string }): ReactElement {
  return (
    <div className={id ? 'split open' : 'split'}>
      <ConversationList />
      <div className="pane">
        {id && id !== 'new' ? (
          <Conversation key={id} {...(kind === 'jobs' ? { upTo: id } : { sessionId: id })} />
        ) : (
          <Fresh />
        )}
      </div>
    </div>
  );
}
