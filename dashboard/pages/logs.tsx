import { type ReactElement, useState } from 'react';
import type { LogEntry } from '../../src/base/log.ts';
import { printable } from '../../src/base/text.ts';
import { useHub } from '../hub/api.ts';
import { Badge, Choice, Empty, Loaded, Page, Run, Table } from '../parts/basics.tsx';
import { dateTime } from '../parts/format.ts';

const LIMIT = 300;
const LEVELS: [string, string][] = [
  ['info', 'Everything'],
  ['warn', 'Warnings and errors'],
  ['error', 'Errors'],
];

function row({ time, level, msg, pid, ...fields }: LogEntry): ReactElement {
  const details = Object.entries(fields).map(
    ([key, value]) => `${key}=${typeof value === 'string' ? value : JSON.stringify(value)}`,
  );
  return (
    <tr>
      <td title={dateTime(Date.parse(time))}>{new Date(time).toLocaleTimeString()}</td>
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

export function Logs(): ReactElement {
  const [level, setLevel] = useState('info');
  const [wanted, setWanted] = useState('');
  const tools = (
    <>
      <input
        type="search"
        aria-label="Filter"
        placeholder="Filter"
        value={wanted}
        onChange={(event) => setWanted(event.target.value)}
      />
      <Choice label="Level" value={level} options={LEVELS} onChange={setLevel} />
    </>
  );
  return (
    <Page title="Logs" tools={tools}>
      <Loaded query={useHub('get_logs', { level, limit: LIMIT }, { every: 2000, keepsLast: true })}>
        {({ logs }) => {
          const shown = logs
            .filter((entry) => JSON.stringify(entry).toLowerCase().includes(wanted.toLowerCase()))
            .reverse();
          return shown.length === 0 ? (
            <Empty title="Nothing like that was logged lately">
              This looks at the last {LIMIT} entries. <code>iris logs -n 5000</code> goes further back.
            </Empty>
          ) : (
            <Table label="Log, newest first" columns={['Time', 'Level', 'What', 'Details']}>
              <Run of={shown.map(row)} />
            </Table>
          );
        }}
      </Loaded>
    </Page>
  );
}
