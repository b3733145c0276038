// A job's events: its text as it comes, with its tool calls folded in between.
import { useQuery } from '@tanstack/react-query';
import { memo, type ReactElement, useMemo, useState } from 'react';
import { printable } from '../../src/base/text.ts';
import { call, queries, type Replies } from '../hub/api.ts';
import { counted } from './format.ts';
import { Markdown } from './markdown.tsx';

type Event = Replies['read_events']['events'][number];

interface ToolCall {
  seq: number;
  tool: string;
  summary: string;
  result?: { failed: boolean; summary: string };
}

type Block = { seq: number } & ({ kind: 'text' | 'remark'; text: string } | { kind: 'tools'; calls: ToolCall[] });

/** How many blocks, or calls, are drawn at first, and added by each click. */
const SHOWN = 40;

/** Asks only for those that it does not have yet. */
async function eventsOf(jobId: string, signal: AbortSignal): Promise<Event[]> {
  let events = queries.getQueryData<Event[]>(['events', jobId]) ?? [];
  for (;;) {
    const page = await call('read_events', { jobId, after: events.at(-1)?.seq ?? 0 }, signal);
    if (page.events.length > 0) events = [...events, ...page.events];
    if (!page.hasMore) return events;
  }
}

function remarkOn(event: Event): string | undefined {
  if (event.type === 'denied') return `Denied ${event.tool}: ${event.summary}. ${event.reason}`;
  if (event.type === 'settled') return `${event.summary}: ${event.decision}, by ${event.by}`;
  return event.type === 'notice' ? event.text : undefined;
}

function blocksOf(events: Event[]): Block[] {
  const blocks: Block[] = [];
  const calls = new Map<string, ToolCall>();
  for (const event of events) {
    const last = blocks.at(-1);
    const { seq } = event;
    const remark = remarkOn(event);
    if (event.type === 'tool_use') {
      const made = { seq, tool: event.tool, summary: event.summary };
      calls.set(event.id, made);
      if (last?.kind === 'tools') {
        last.calls.push(made);
      } else {
        blocks.push({ seq, kind: 'tools', calls: [made] });
      }
    } else if (event.type === 'tool_result') {
      Object.assign(calls.get(event.id) ?? {}, { result: event });
    } else if (event.type === 'text' && last?.kind === 'text') {
      last.text += event.text;
    } else if (event.type === 'text') {
      blocks.push({ seq, kind: 'text', text: event.text });
    } else if (remark) {
      blocks.push({ seq, kind: 'remark', text: remark });
    }
  }
  return blocks;
}

/** The last few of a list, and a button for more. */
function useTail<T>(all: T[]): [T[], ReactElement | false] {
  const [count, setCount] = useState(SHOWN);
  const more = all.length > count && (
    <button type="button" className="link" onClick={() => setCount(count * 2)}>
      Show earlier ({(all.length - count).toLocaleString('en')} more)
    </button>
  );
  return [all.slice(-count), more];
}

const Call = memo(
  ({ tool, summary, result }: Omit<ToolCall, 'seq'>): ReactElement => (
    <li className={result?.failed ? 'failed' : undefined}>
      <b>{printable(tool)}</b> <code>{printable(summary)}</code>
      {result && (result.summary || result.failed) && (
        <p>{printable(`${result.failed ? 'Failed: ' : ''}${result.summary}`)}</p>
      )}
    </li>
  ),
);

function Calls({ calls, opens }: { calls: ToolCall[]; opens: boolean }): ReactElement {
  const [isOpen, setOpen] = useState(opens);
  const [shown, more] = useTail(calls);
  const last = calls.at(-1) as ToolCall;
  return (
    <details className="calls" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {calls.length > 1 && `${counted(calls.length, 'tool call')} · `}
        <b>{printable(last.tool)}</b> {!isOpen && <code>{printable(last.summary)}</code>}
      </summary>
      {isOpen && more}
      {isOpen && (
        <ul>
          {shown.map(({ seq, ...one }) => (
            <Call key={seq} {...one} />
          ))}
        </ul>
      )}
    </details>
  );
}

/** Of a job that has ended, the closing text is left out, since that is shown as its answer. */
export function Steps({ jobId, hasEnded }: { jobId: string; hasEnded: boolean }): ReactElement {
  const { data } = useQuery({
    queryKey: ['events', jobId],
    queryFn: ({ signal }) => eventsOf(jobId, signal),
    structuralSharing: false,
  });
  const blocks = useMemo(() => {
    const all = blocksOf(data ?? []);
    return hasEnded ? all.slice(0, all.findLastIndex(({ kind }) => kind === 'tools') + 1) : all;
  }, [data, hasEnded]);
  const [shown, more] = useTail(blocks);
  return (
    <div className="steps">
      {more}
      {shown.map((block) =>
        block.kind === 'tools' ? (
          <Calls key={block.seq} calls={block.calls} opens={hasEnded && blocks.length < 10} />
        ) : block.kind === 'text' ? (
          <Markdown key={block.seq} text={block.text} />
        ) : (
          <p key={block.seq} className="muted small">
            {printable(block.text)}
          </p>
        ),
      )}
    </div>
  );
}
