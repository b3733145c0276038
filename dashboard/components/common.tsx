// Small components that several pages share.
import type { UseQueryResult } from '@tanstack/react-query';
import { createElement, Fragment, type ReactElement, type ReactNode } from 'react';
import { errorBody } from '../../src/base/errors.ts';
import { printable } from '../../src/base/text.ts';
import { formatDateTime, formatRoughDuration } from '../lib/format.ts';
import { useNow } from '../lib/hooks.ts';

/** A CSS class that sets the colour of a badge or a notice. */
export type Tone = 'good' | 'bad' | 'warn' | 'info' | 'plain';

const TONES_BY_STATE: Record<string, Tone> = {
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
  unhealthy: 'bad',
};

export const getTone = (state: string): Tone => TONES_BY_STATE[state] ?? 'plain';

export const Badge = ({ state, children }: { state: string; children?: ReactNode }): ReactElement => (
  <span className={`badge ${getTone(state)} ${state}`}>{children ?? state}</span>
);

/** Renders a list without React keys, for items that are never reordered. */
export const StaticList = ({ items }: { items: ReactNode[] }): ReactElement => createElement(Fragment, null, ...items);

/** Renders one of Iris's own messages, with the text between backticks as code. */
export function MessageText({ text }: { text: string }): ReactElement {
  // Splitting on a capture group puts the captured text at the odd indexes.
  const parts = printable(text).split(/`([^`]+)`/);
  return <StaticList items={parts.map((part, index) => (index % 2 ? createElement('code', null, part) : part))} />;
}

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

export const EmptyState = ({ title, children }: { title: string; children: ReactNode }): ReactElement => (
  <div className="empty">
    <strong>{title}</strong>
    <div>{children}</div>
  </div>
);

export const Page = ({
  title,
  toolbar,
  children,
}: {
  title: string;
  toolbar?: ReactNode;
  children: ReactNode;
}): ReactElement => (
  <div className="page">
    <header className="page-head">
      <h1>{title}</h1>
      <div className="row">{toolbar}</div>
    </header>
    {children}
  </div>
);

/**
 * Renders a query's data, a loading message or its error. Data that has loaded stays visible while the hub is offline.
 */
export function QueryResult<T>({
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
      <MessageText text={hint} />
    </Notice>
  );
}

export function TimeAgo({ time }: { time: number }): ReactElement {
  const ageMs = useNow(20_000) - time;
  return (
    <time dateTime={new Date(time).toISOString()} title={formatDateTime(time)}>
      {ageMs < 60_000 ? 'just now' : `${formatRoughDuration(ageMs)} ago`}
    </time>
  );
}

export function TimeLeft({ until }: { until: number }): ReactElement {
  const now = useNow(1000);
  return <span>{formatRoughDuration(until - now)} left</span>;
}

/** A scrollable region. It is focusable so that it can be scrolled with the keyboard. */
export const ScrollArea = ({
  label,
  className = '',
  children,
}: {
  label: string;
  className?: string;
  children: ReactNode;
}): ReactElement => (
  // biome-ignore lint/a11y/noNoninteractiveTabindex: keyboard scrolling needs focus.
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
  <ScrollArea label={label} className="card">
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
  </ScrollArea>
);

interface SelectProps {
  label: string;
  value: string;
  options: [value: string, label: string][];
  onChange(value: string): void;
}

export const Select = ({ label, value, options, onChange }: SelectProps): ReactElement => (
  <select aria-label={label} value={value} onChange={(event) => onChange(event.target.value)}>
    {options.map(([option, text]) => (
      <option key={option} value={option}>
        {text}
      </option>
    ))}
  </select>
);
