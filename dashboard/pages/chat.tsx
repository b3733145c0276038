import { type ReactElement, useState } from 'react';
import { queries, useAction, useHub } from '../hub/api.ts';
import { Empty, Loaded } from '../parts/basics.tsx';
import { Composer } from '../parts/composer.tsx';
import { MAX_JOBS, PAGE, Thread } from '../parts/thread.tsx';

const SUPERVISOR = 'iris:supervisor';
const OPENERS = ['What is running?', 'What failed today, and why?', 'What is waiting for me?'];

export function Chat(): ReactElement {
  const [limit, setLimit] = useState(PAGE);
  const send = useAction('send_message');
  const reboot = useAction('session_reboot', () => void queries.invalidateQueries({ queryKey: ['read_conversation'] }));
  const query = useHub('read_conversation', { team: SUPERVISOR, limit }, { keepsLast: true });
  const earlier = limit < MAX_JOBS && (
    <button type="button" className="link" onClick={() => setLimit(MAX_JOBS)}>
      Show earlier messages
    </button>
  );
  return (
    <div className="pane">
      <header className="pane-head">
        <div>
          <h1>Chat</h1>
          <p className="muted small">The supervisor sees all teams. It has no shell and no files.</p>
        </div>
        <button
          type="button"
          disabled={!query.data?.exchanges.length || reboot.isPending}
          onClick={() => reboot.mutate({ toTeam: SUPERVISOR })}
        >
          New chat
        </button>
      </header>
      <Loaded query={query}>
        {(transcript) => (
          <Thread transcript={transcript} earlier={earlier}>
            {transcript.exchanges.length === 0 && (
              <Empty title="Ask about the whole fleet">
                <div className="row">
                  {OPENERS.map((message) => (
                    <button
                      type="button"
                      key={message}
                      disabled={send.isPending}
                      onClick={() => send.mutate({ toTeam: SUPERVISOR, message })}
                    >
                      {message}
                    </button>
                  ))}
                </div>
              </Empty>
            )}
          </Thread>
        )}
      </Loaded>
      <Composer
        label="Message the supervisor"
        action="Send"
        onSend={(message) => send.mutateAsync({ toTeam: SUPERVISOR, message })}
      />
    </div>
  );
}
