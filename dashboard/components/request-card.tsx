// The card on which a person decides one request: allows or denies a tool call, or answers an agent's question.
import { type ReactElement, type ReactNode, useCallback, useEffect, useRef, useState } from 'react';
import { Link } from 'wouter';
import { errorBody } from '../../src/base/errors.ts';
import { preview, printable } from '../../src/base/text.ts';
import { describeAction } from '../../src/requests/action.ts';
import type { RequestView } from '../../src/requests/request.ts';
import { alreadyReported, callHub, showError, useHubMutation } from '../api/client.ts';
import { displayName } from '../lib/format.ts';
import { useDebounced } from '../lib/hooks.ts';
import { DECISION_LABELS, describeDecision } from './closed-request.tsx';
import { Badge, Notice, Select, TimeLeft } from './common.tsx';
import { Composer } from './composer.tsx';
import { Markdown } from './markdown.tsx';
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

function formatTitle({ team, kind, tool = '' }: RequestView): string {
  if (kind === 'question') return `${displayName(team)} has a question`;
  return `${displayName(team)} ${describeAction(printable(tool.replace('mcp__iris__', '')))}`;
}

/** A request that is no longer open was decided elsewhere, or expired. The toast says how, and by whom. */
async function showDecisionError(requestId: string, error: Error): Promise<void> {
  if (errorBody(error).code !== 'not_found') return showError(error);
  const reply = await callHub('read_decision', { requestId }).catch(showError);
  if (!reply?.decision) return showError(error);
  toast(`Too late, so this changed nothing. ${describeDecision(reply.decision)}`, 'bad');
}

/** Asks a request's questions one at a time, and sends all the answers after the last. */
function Questions({
  request,
  onAnswer,
}: {
  request: RequestView;
  onAnswer(text: string): Promise<unknown>;
}): ReactElement {
  const { questions = [] } = request;
  const [answers, setAnswers] = useState<string[]>([]);
  const currentIndex = answers.length;
  const current = questions[currentIndex];
  const answer = async (text: string): Promise<void> => {
    // With several questions, the agent receives one line for each answer.
    const allAnswers = [...answers, questions.length > 1 ? text.replaceAll('\n', ' ') : text];
    if (allAnswers.length < questions.length) {
      setAnswers(allAnswers);
    } else {
      await onAnswer(allAnswers.join('\n'));
    }
  };
  return (
    <>
      {questions.length > 1 && <p className="muted small">{`Question ${currentIndex + 1} of ${questions.length}`}</p>}
      <Markdown text={current?.question ?? request.summary} />
      <div className="row">
        {[...new Set(current?.options)].map((option) => (
          <button type="button" key={option} onClick={() => answer(option).catch(alreadyReported)}>
            {printable(option)}
          </button>
        ))}
      </div>
      <Composer key={currentIndex} label="Your answer" submitLabel="Answer" onSend={answer} />
    </>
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
    scope,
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
    ({ decision, summary }) => toast(`${DECISION_LABELS[decision]}: ${preview(summary, MAX_TOAST_SUMMARY_CHARS)}`),
    (error) => showDecisionError(requestId, error),
  );
  const isDecided = decide.isPending || decide.isSuccess;
  const canAllow = isStable && hasBeenSeen && !isDecided;

  const allow = (options?: { for: string }): void => {
    if (canAllow) decide.mutate({ requestId, decision: 'allow', ...options });
  };
  const allowOnce = (): void => allow();
  const allowForDuration = (): void => allow({ for: grantDuration });
  const deny = (): void => {
    if (!isDecided) decide.mutate({ requestId, decision: 'deny', answer: reason });
  };
  const focusAnswer = (): void => card.current?.querySelector('textarea')?.focus();

  useEffect(() => {
    if (isSelected) card.current?.scrollIntoView({ block: 'nearest' });
  }, [isSelected]);
  useShortcuts(
    isSelected,
    kind === 'question' ? { a: focusAnswer, d: deny } : { a: allowOnce, t: allowForDuration, d: deny },
  );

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
            <input
              aria-label="Reason for denying"
              placeholder="Reason, if you deny"
              value={reason}
              onChange={(event) => setReason(event.target.value)}
            />
          </>
        )}
        <button type="button" className={kind === 'approval' ? 'danger' : ''} disabled={isDecided} onClick={deny}>
          {overdue ? 'Dismiss' : 'Deny'}
          {renderKeyHint('D')}
        </button>
      </div>
      {scope && (
        <p className="muted small">{`“Allow for” also covers ${printable(preview(scope, MAX_SCOPE_CHARS))}, in this chain of teams.`}</p>
      )}
    </article>
  );
}
