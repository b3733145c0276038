// The Logs page: the hub's most recent log entries, filtered by level and by text.
import { type ReactElement, useState } from 'react';
import type { LogEntry } from '../../src/base/log.ts';
import { printable } from '../../src/base/text.ts';
import { useHubQuery } from '../api/client.ts';
import { Badge, EmptyState, Page, QueryResult, Select, StaticList, Table } from '../components/common.tsx';
import { formatDateTime } from '../lib/format.ts';

const MAX_ENTRIES = 300;
const POLL_INTERVAL_MS = 2000;
const LEVELS: [string, string][] = [
  ['debug', 'Everything'],
  ['info', 'Info, warnings and errors'],
  ['warn', 'Warnings and errors'],
  ['error', 'Errors'],
];

function renderRow({ time, level, msg, pid, ...fields }: LogEntry): ReactElement {
  const details = Object.entries(fields).map(
    ([key, value]) => `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );
  return (
    <tr>
      <td title={formatDateTime(Date.parse(time))}>{new Date(time).toLocaleTimeString()}</td>
      <td>
        <Badge state={level} />
      </td>
      <td>{msg}</td>
      <td className="wide muted">
        <code>{printable(details.join('  '))}</code>
      </td>
    </tr>
  );
}

function LogTable({ logs, filter }: { logs: LogEntry[]; filter: string }): ReactElement {
  const matches = logs.filter((entry) => JSON.stringify(entry).toLowerCase().includes(filter.toLowerCase())).reverse();
  if (matches.length === 0) {
    return (
      <EmptyState title="No recent log entries match">
        This looks at the last {MAX_ENTRIES} entries. <code>iris logs -n 5000</code> goes further back.
      </EmptyState>
    );
  }
  return (
    <Table label="Log, newest first" columns={['Time', 'Level', 'What', 'Details']}>
      <StaticList items={matches.map(renderRow)} />
    </Table>
  );
}

export function Logs(): ReactElement {
  const [level, setLevel] = useState('info');
  const [filter, setFilter] = useState('');
  const query = useHubQuery(
    'get_logs',
    { level, limit: MAX_ENTRIES },
    { refetchIntervalMs: POLL_INTERVAL_MS, keepPrevious: true },
  );
  const toolbar = (
    <>
      <input
        type="search"
        aria-label="Filter"
        placeholder="Filter"
        value={filter}
        onChange={(event) => setFilter(event.target.value)}
      />
      <Select label="Level" value={level} options={LEVELS} onChange={setLevel} />
    </>
  );
  return (
    <Page title="Logs" toolbar={toolbar}>
      <QueryResult query={query}>{({ logs }) => <LogTable logs={logs} filter={filter} />}</QueryResult>
    </Page>
  );
}
