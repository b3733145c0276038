import { type ReactElement, type ReactNode, useEffect, useRef, useState } from 'react';
import { Link } from 'wouter';
import { preview, printable } from '../../src/base/text.ts';
import type { RequestView } from '../../src/requests/request.ts';
import { useAction } from '../hub/api.ts';
import { Badge, Choice, Run, Scroller, TimeLeft, useDebounced } from './basics.tsx';
import { Composer } from './composer.tsx';
import { nameOf } from './format.ts';
import { Markdown } from './markdown.tsx';
import { toast } from './toasts.tsx';

/** A card that has just come, or moved, cannot be allowed: the click or the key was meant for another. */
const STEADY_MS = 500;
const COLOURED_LINES = 3000;

const PERIODS: [string, string][] = [
  ['15m', '15 minutes'],
  ['1h', '1 hour'],
  ['8h', '8 hours'],
];
const DONE = { allow: 'Allowed', deny: 'Denied', answer: 'Answered', withdrawn: 'Withdrawn', revoke: 'Revoked' };
const LINE_KINDS: Record<string, string> = { '+': 'added', '-': 'removed', '@': 'hunk' };

export const isTyping = ({ target, ctrlKey, metaKey, altKey, repeat }: KeyboardEvent): boolean =>
  ctrlKey || metaKey || altKey || repeat || (target instanceof Element && target.matches('input, textarea, select'));

function Detail({ request: { tool, detail, summary } }: { request: RequestView }): ReactElement {
  const text = printable(detail ?? summary);
  const lines = text.split('\n');
  const isDiff = (tool === 'Edit' || tool === 'Write') && lines.length <= COLOURED_LINES;
  const coloured = (line: string, index: number): ReactElement => (
    <span className={index === 0 ? 'file' : LINE_KINDS[line[0] ?? '']}>{`${line}\n`}</span>
  );
  return (
    <>
      <Scroller label="What it wants to do" className="detail">
        <pre>{isDiff ? <Run of={lines.map(coloured)} /> : text}</pre>
      </Scroller>
      {lines.length > 18 && <p className="muted small">{lines.length} lines. Scroll to see them all.</p>}
    </>
  );
}

function Questions({
  request,
  onAnswer,
}: {
  request: RequestView;
  onAnswer(text: string): Promise<unknown>;
}): ReactElement {
  const { questions = [] } = request;
  const [answers, setAnswers] = useState<string[]>([]);
  const at = answers.length;
  const current = questions[answers.length];
  const answer = async (text: string): Promise<unknown> => {
    // The agent is given one line for each.
    const all = [...answers, questions.length > 1 ? text.replaceAll('\n', ' ') : text];
    return all.length < questions.length ? setAnswers(all) : onAnswer(all.join('\n'));
  };
  return (
    <>
      {questions.length > 1 && <p className="muted small">{`Question ${at + 1} of ${questions.length}`}</p>}
      <Markdown text={current?.question ?? request.summary} />
      <div className="row">
        {[...new Set(current?.options)].map((option) => (
          <button type="button" key={option} onClick={() => answer(option).catch(() => undefined)}>
            {printable(option)}
          </button>
        ))}
      </div>
      <Composer key={at} label="Your answer" action="Answer" onSend={answer} />
    </>
  );
}

interface Props {
  request: RequestView;
  /** Its place in the list. */
  position: number;
  /** Whether the keys act on it. Absent within its own conversation. */
  isSelected?: boolean;
}

export function RequestCard({ request, position, isSelected }: Props): ReactElement {
  const { requestId, kind, team, tool = '', chain, expiresAt, jobId, scope, audience, overdue } = request;
  const [period, setPeriod] = useState('1h');
  const [reason, setReason] = useState('');
  const card = useRef<HTMLElement>(null);
  const [place, setPlace] = useState<string>();
  useEffect(() => setPlace(`${position} ${isSelected}`), [position, isSelected]);
  const steadyPlace = useDebounced(place, STEADY_MS);
  const settling = useAction('settle_request', ({ decision, summary }) =>
    toast(`${DONE[decision]}: ${preview(summary, 80)}`),
  );
  const isSettled = settling.isPending || settling.isSuccess;
  const mayAllow = steadyPlace === `${position} ${isSelected}` && !isSettled;
  const allow = (more?: object): void => void (mayAllow && settling.mutate({ requestId, decision: 'allow', ...more }));
  const deny = (): void => void (isSettled || settling.mutate({ requestId, decision: 'deny', answer: reason }));

  useEffect(() => {
    if (isSelected) card.current?.scrollIntoView({ block: 'nearest' });
  }, [isSelected]);
  useEffect(() => {
    const write = (): void => card.current?.querySelector('textarea')?.focus();
    const keys: Record<string, () => void> =
      kind === 'question' ? { a: write, d: deny } : { a: allow, t: () => allow({ for: period }), d: deny };
    const onKey = (event: KeyboardEvent): void => {
      if (!isSelected || isTyping(event) || !Object.hasOwn(keys, event.key)) return;
      event.preventDefault();
      keys[event.key]?.();
    };
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  });

  const key = (letter: string): ReactNode =>
    isSelected && (
      <span className="key" aria-hidden="true">
        {letter}
      </span>
    );
  return (
    <article ref={card} className={`card request${isSelected ? ' selected' : ''}`} aria-current={isSelected}>
      <header>
        <h2>{`${nameOf(team)} ${kind === 'question' ? 'has a question' : `wants to use ${printable(tool.replace('mcp__iris__', ''))}`}`}</h2>
        <p className="facts">
          {overdue && <Badge state="waiting">no follow-up</Badge>}
          {audience === 'caller' && <Badge state="running">put to its caller</Badge>}
          <span>{chain.map(nameOf).join(' → ')}</span>
          <TimeLeft until={expiresAt} />
          {jobId && isSelected !== undefined && <Link href={`/jobs/${jobId}`}>Conversation</Link>}
        </p>
      </header>
      {kind === 'question' ? (
        <Questions request={request} onAnswer={(answer) => settling.mutateAsync({ requestId, answer })} />
      ) : (
        <Detail request={request} />
      )}
      <div className="row decisions">
        {kind === 'approval' && (
          <>
            <button type="button" className="primary" disabled={!mayAllow} onClick={() => allow()}>
              Allow{key('A')}
            </button>
            <span className="joined">
              <button type="button" disabled={!mayAllow} onClick={() => allow({ for: period })}>
                Allow for{key('T')}
              </button>
              <Choice label="For how long" value={period} options={PERIODS} onChange={setPeriod} />
            </span>
            <input
              aria-label="Reason for denying"
              placeholder="Reason, if you deny"
              value={reason}
              onChange={(event) => setReason(event.target.value)}
            />
          </>
        )}
        <button type="button" className={kind === 'approval' ? 'danger' : ''} disabled={isSettled} onClick={deny}>
          {overdue ? 'Dismiss' : 'Deny'}
          {key('D')}
        </button>
      </div>
      {scope && (
        <p className="muted small">{`“Allow for” also covers ${printable(preview(scope, 300))}, in this chain of teams.`}</p>
      )}
    </article>
  );
}
