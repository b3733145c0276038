// The Chat page: a conversation with the supervisor.
import { type ReactElement, useState } from 'react';
import { queryClient, useHubMutation, useHubQuery } from '../api/client.ts';
import { EmptyState, QueryResult } from '../components/common.tsx';
import { Composer } from '../components/composer.tsx';
import { INITIAL_JOBS, MAX_JOBS, Thread } from '../components/thread.tsx';

const SUPERVISOR_TEAM = 'iris:supervisor';
const SUGGESTED_MESSAGES = ['What is running?', 'What failed today, and why?', 'What is waiting for me?'];

export function Chat(): ReactElement {
  const [limit, setLimit] = useState(INITIAL_JOBS);
  const send = useHubMutation('send_message');
  const reboot = useHubMutation('session_reboot', () => {
    void queryClient.invalidateQueries({ queryKey: ['read_conversation'] });
  });
  const query = useHubQuery('read_conversation', { team: SUPERVISOR_TEAM, limit }, { keepPrevious: true });
  const showEarlierButton = limit < MAX_JOBS && (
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
          onClick={() => reboot.mutate({ toTeam: SUPERVISOR_TEAM })}
        >
          New chat
        </button>
      </header>
      <QueryResult query={query}>
        {(transcript) => (
          <Thread transcript={transcript} showEarlierButton={showEarlierButton}>
            {transcript.exchanges.length === 0 && (
              <EmptyState title="Ask about the whole fleet">
                <div className="row">
                  {SUGGESTED_MESSAGES.map((message) => (
                    <button
                      type="button"
                      key={message}
                      disabled={send.isPending}
                      onClick={() => send.mutate({ toTeam: SUPERVISOR_TEAM, message })}
                    >
                      {message}
                    </button>
                  ))}
                </div>
              </EmptyState>
            )}
          </Thread>
        )}
      </QueryResult>
      <Composer
        label="Message the supervisor"
        submitLabel="Send"
        onSend={(message) => send.mutateAsync({ toTeam: SUPERVISOR_TEAM, message })}
      />
    </div>
  );
}
