// The card on which a person decides one request: allows or denies a tool call, or answers an agent's question.
import { type ReactElement, type ReactNode, useCallback, useEffect, useRef, useState } from 'react';
import { Link } from 'wouter';
import { errorBody } from '../../src/base/errors.ts';
import { preview, printable } from '../../src/base/text.ts';
import { describeRequest } from '../../src/requests/action.ts';
import type { RequestView } from '../../src/requests/request.ts';
import { callHub, showError, useHubMutation } from '../api/client.ts';
import { displayName } from '../lib/format.ts';
import { useDebounced } from '../lib/hooks.ts';
import { DECISION_LABELS, describeDecision } from './closed-request.tsx';
import { Badge, Notice, Select, TimeLeft } from './common.tsx';
import { Questions } from './questions.tsx';
import { EditDetail, isEdit, WholeDetail } from './request-detail.tsx';
import { toast } from './toasts.tsx';

/**
 * A card cannot be allowed for this long after it appears or moves, since the click or key may be meant for another
 * card.
 */
const ALLOW_DELAY_MS = 500;
const MAX_TOAST_SUMMARY_CHARS = 80;
const MAX_SCOPE_CHARS = 300;

const GRANT_DURATIONS: [string, string][] = [
  ['15m', '15 minutes'],
  ['1h', '1 hour'],
  ['8h', '8 hours'],
];

/** A key is not a shortcut when it has a modifier, is being held down, or is typed into a form field. */
export function shouldIgnoreShortcut({ target, ctrlKey, metaKey, altKey, repeat }: KeyboardEvent): boolean {
  if (ctrlKey || metaKey || altKey || repeat) return true;
  return target instanceof Element && target.matches('input, textarea, select');
}

/** Returns true once the card's position and selection have stayed the same for ALLOW_DELAY_MS. */
function useIsStable(position: number, isSelected: boolean | undefined): boolean {
  const placement = `${position} ${isSelected}`;
  // Starts as undefined, so that a card that has just appeared is delayed too.
  const [renderedPlacement, setRenderedPlacement] = useState<string>();
  useEffect(() => setRenderedPlacement(placement), [placement]);
  return useDebounced(renderedPlacement, ALLOW_DELAY_MS) === placement;
}

function useShortcuts(isEnabled: boolean | undefined, shortcuts: Record<string, () => void>): void {
  useEffect(() => {
    const onKeyDown = (event: KeyboardEvent): void => {
      if (!isEnabled || shouldIgnoreShortcut(event) || !Object.hasOwn(shortcuts, event.key)) return;
      event.preventDefault();
      shortcuts[event.key]?.();
    };
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  });
}

function formatTitle({ team, chain, kind, tool = '' }: RequestView): string {
  if (kind === 'question') return `${displayName(team)} has a question`;
  return describeRequest(printable(tool.replace('mcp__iris__', '')), chain.map(displayName));
}

/** A request that is no longer open was decided elsewhere, or expired. The toast says how, and by whom. */
async function showDecisionError(requestId: string, error: Error): Promise<void> {
  if (errorBody(error).code !== 'not_found') return showError(error);
  const reply = await callHub('read_decision', { requestId }).catch(showError);
  if (!reply?.decision) return showError(error);
  toast(`Too late, so this changed nothing. ${describeDecision(reply.decision)}`, 'bad');
}

/** Says what the buttons that allow more than this one call would cover. */
function Coverage({ request: { jobScope, scope } }: { request: RequestView }): ReactElement | null {
  if (!jobScope && !scope) return null;
  const shorten = (text: string): string => printable(preview(text, MAX_SCOPE_CHARS));
  return (
    <div className="muted small">
      {jobScope && <p>{`“Allow for this job” covers ${shorten(jobScope)}, until the job ends.`}</p>}
      {scope && <p>{`Allowing for a time covers ${shorten(scope)}, in this chain of teams.`}</p>}
    </div>
  );
}

interface Props {
  request: RequestView;
  /** The card's index in the list. */
  position: number;
  /** Whether keyboard shortcuts apply to this card. Undefined when the card is shown inside its conversation. */
  isSelected?: boolean;
}

export function RequestCard({ request, position, isSelected }: Props): ReactElement {
  const {
    requestId,
    kind,
    chain,
    expiresAt,
    jobId,
    task,
    scope,
    jobScope,
    audience,
    overdue,
    warning,
    detail = request.summary,
  } = request;
  const [grantDuration, setGrantDuration] = useState('1h');
  const [reason, setReason] = useState('');
  const [hasBeenSeen, setSeen] = useState(isEdit(request));
  const markSeen = useCallback(() => setSeen(true), []);
  const card = useRef<HTMLElement>(null);
  const isStable = useIsStable(position, isSelected);
  const decide = useHubMutation(
    'settle_request',
    ({ decision, summary, stoppedJobId }) =>
      toast(
        `${stoppedJobId ? 'Denied and stopped' : DECISION_LABELS[decision]}: ${preview(summary, MAX_TOAST_SUMMARY_CHARS)}`,
      ),
    (error) => showDecisionError(requestId, error),
  );
  const isDecided = decide.isPending || decide.isSuccess;
  const canAllow = isStable && hasBeenSeen && !isDecided;

  const allow = (options?: { for: string } | { job: true }): void => {
    if (canAllow) decide.mutate({ requestId, decision: 'allow', ...options });
  };
  const allowOnce = (): void => allow();
  const allowForJob = (): void => {
    if (jobScope) allow({ job: true });
  };
  const allowForDuration = (): void => {
    if (scope) allow({ for: grantDuration });
  };
  const deny = (): void => {
    if (!isDecided) decide.mutate({ requestId, decision: 'deny', answer: reason });
  };
  const hasRunningJob = jobId !== undefined && !overdue;
  const canStop = hasRunningJob && isStable && !isDecided;
  const denyAndStop = (): void => {
    if (canStop) decide.mutate({ requestId, decision: 'deny', answer: reason, stop: true });
  };
  const focusAnswer = (): void => card.current?.querySelector('textarea')?.focus();

  useEffect(() => {
    if (isSelected) card.current?.scrollIntoView({ block: 'nearest' });
  }, [isSelected]);
  useShortcuts(isSelected, {
    a: kind === 'question' ? focusAnswer : allowOnce,
    f: allowForJob,
    t: allowForDuration,
    d: deny,
    s: denyAndStop,
  });

  const renderKeyHint = (letter: string): ReactNode =>
    isSelected && (
      <span className="key" aria-hidden="true">
        {letter}
      </span>
    );
  const renderBody = (): ReactElement => {
    if (kind === 'question') {
      return <Questions request={request} onAnswer={(answer) => decide.mutateAsync({ requestId, answer })} />;
    }
    return isEdit(request) ? <EditDetail text={detail} /> : <WholeDetail text={detail} onSeen={markSeen} />;
  };
  return (
    <article ref={card} className={`card request${isSelected ? ' selected' : ''}`} aria-current={isSelected}>
      <header>
        <h2>{formatTitle(request)}</h2>
        <p className="facts">
          {overdue && <Badge state="waiting">no follow-up</Badge>}
          {audience === 'caller' && <Badge state="running">sent to its caller</Badge>}
          <span>{chain.map(displayName).join(' → ')}</span>
          <TimeLeft until={expiresAt} />
          {jobId && isSelected !== undefined && <Link href={`/jobs/${jobId}`}>Conversation</Link>}
        </p>
        {task && (
          <p className="task">
            <span className="muted">Task:</span> {printable(task)}
          </p>
        )}
      </header>
      {warning && <Notice tone="warn">{warning}</Notice>}
      {renderBody()}
      {kind === 'approval' && isStable && !hasBeenSeen && (
        <p className="muted small">Scroll through all of it before you allow it.</p>
      )}
      <div className="row decisions">
        {kind === 'approval' && (
          <>
            <button type="button" className="primary" disabled={!canAllow} onClick={allowOnce}>
              Allow{renderKeyHint('A')}
            </button>
            {jobScope && (
              <button type="button" disabled={!canAllow} onClick={allowForJob}>
                Allow for this job{renderKeyHint('F')}
              </button>
            )}
            {scope && (
              <span className="joined">
                <button type="button" disabled={!canAllow} onClick={allowForDuration}>
                  Allow for{renderKeyHint('T')}
                </button>
                <Select
                  label="For how long"
                  value={grantDuration}
                  options={GRANT_DURATIONS}
                  onChange={setGrantDuration}
                />
              </span>
            )}
            <input
              aria-label="Reason for denying"
              placeholder="Reason, if you deny"
              value={reason}
              onChange={(event) => setReason(event.target.value)}
            />
          </>
        )}
        <span className="row">
          <button type="button" className={kind === 'approval' ? 'danger' : ''} disabled={isDecided} onClick={deny}>
            {overdue ? 'Dismiss' : 'Deny'}
            {renderKeyHint('D')}
          </button>
          {hasRunningJob && (
            <button type="button" className="danger" disabled={!canStop} onClick={denyAndStop}>
              Deny and stop{renderKeyHint('S')}
            </button>
          )}
        </span>
      </div>
      <Coverage request={request} />
    </article>
  );
}
