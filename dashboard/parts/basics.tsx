import type { UseQueryResult } from '@tanstack/react-query';
import { createElement, Fragment, type ReactElement, type ReactNode, useEffect, useState } from 'react';
import { errorBody } from '../../src/base/errors.ts';
import { printable } from '../../src/base/text.ts';
import { dateTime, roughly } from './format.ts';

export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

const TONES: Record<string, Tone> = {
  completed: 'good',
  idle: 'good',
  allow: 'good',
  running: 'info',
  busy: 'info',
  starting: 'info',
  answer: 'info',
  waiting: 'warn',
  warn: 'warn',
  revoke: 'warn',
  failed: 'bad',
  deny: 'bad',
  error: 'bad',
  unwell: 'bad',
};

export const toneOf = (state: string): Tone => TONES[state] ?? 'plain';

export const Badge = ({ state, children }: { state: string; children?: ReactNode }): ReactElement => (
  <span className={`badge ${toneOf(state)} ${state}`}>{children ?? state}</span>
);

/** For children that never change places, and so need no keys. */
export const Run = ({ of }: { of: ReactNode[] }): ReactElement => createElement(Fragment, null, ...of);

/** One of Iris's own messages, in which backticks mark a command. */
export const Prose = ({ text }: { text: string }): ReactElement => (
  <Run
    of={printable(text)
      .split(/`([^`]+)`/)
      .map((part, index) => (index % 2 ? createElement('code', null, part) : part))}
  />
);

export const Notice = ({
  tone,
  title,
  children,
}: {
  tone: Tone;
  title?: string;
  children: ReactNode;
}): ReactElement => (
  <div className={`notice ${tone}`}>
    {title && <strong>{title}</strong>}
    <div>{children}</div>
  </div>
);

export const Empty = ({ title, children }: { title: string; children: ReactNode }): ReactElement => (
  <div className="empty">
    <strong>{title}</strong>
    <div>{children}</div>
  </div>
);

export const Page = ({
  title,
  tools,
  children,
}: {
  title: string;
  tools?: ReactNode;
  children: ReactNode;
}): ReactElement => (
  <div className="page">
    <header className="page-head">
      <h1>{title}</h1>
      <div className="row">{tools}</div>
    </header>
    {children}
  </div>
);

/** What was last known stays up while the hub is away. */
export function Loaded<T>({
  query,
  children,
}: {
  query: UseQueryResult<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  if (query.data !== undefined) return children(query.data);
  if (!query.error) return <p className="loading">Loading…</p>;
  const { message, hint } = errorBody(query.error);
  return (
    <Notice tone="bad" title={message}>
      <Prose text={hint} />
    </Notice>
  );
}

export function useNow(every: number): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = setInterval(() => setNow(Date.now()), every);
    return () => clearInterval(timer);
  }, [every]);
  return now;
}

export function useDebounced<T>(value: T, ms: number): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), ms);
    return () => clearTimeout(timer);
  }, [value, ms]);
  return settled;
}

export function Ago({ time }: { time: number }): ReactElement {
  const age = useNow(20_000) - time;
  return (
    <time dateTime={new Date(time).toISOString()} title={dateTime(time)}>
      {age < 60_000 ? 'just now' : `${roughly(age)} ago`}
    </time>
  );
}

export const TimeLeft = ({ until }: { until: number }): ReactElement => (
  <span>{roughly(until - useNow(1000))} left</span>
);

/** A keyboard can scroll only what it can reach. */
export const Scroller = ({
  label,
  className = '',
  children,
}: {
  label: string;
  className?: string;
  children: ReactNode;
}): ReactElement => (
  // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls.
  <section className={`scroller ${className}`} aria-label={label} tabIndex={0}>
    {children}
  </section>
);

export const Table = ({
  label,
  columns,
  children,
}: {
  label: string;
  columns: string[];
  children: ReactNode;
}): ReactElement => (
  <Scroller label={label} className="card">
    <table className="data">
      <thead>
        <tr>
          {columns.map((column) => (
            <th key={column}>{column}</th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  </Scroller>
);

interface ChoiceProps {
  label: string;
  value: string;
  options: [value: string, label: string][];
  onChange(value: string): void;
}

export const Choice = ({ label, value, options, onChange }: ChoiceProps): ReactElement => (
  <select aria-label={label} value={value} onChange={(event) => onChange(event.target.value)}>
    {options.map(([option, text]) => (
      <option key={option} value={option}>
        {text}
      </option>
    ))}
  </select>
);
