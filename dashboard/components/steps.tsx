// Shows a job's events as they arrive: the agent's text, with collapsible groups of tool calls in between.
import { useQuery } from '@tanstack/react-query';
import { memo, type ReactElement, useMemo, useState } from 'react';
import { printable } from '../../src/base/text.ts';
import { callHub, queryClient, type Replies } from '../api/client.ts';
import { formatCount } from '../lib/format.ts';
import { Markdown } from './markdown.tsx';

type JobEvent = Replies['read_events']['events'][number];

interface ToolCall {
  seq: number;
  tool: string;
  summary: string;
  result?: { failed: boolean; summary: string };
}

/**
 * Consecutive text events, consecutive tool calls, or one remark from Iris, such as a denial. `seq` is that of its
 * first event.
 */
type Block = { seq: number } & ({ kind: 'text' | 'remark'; text: string } | { kind: 'tools'; calls: ToolCall[] });

/** How many blocks, or tool calls, are rendered at first. Each click on "Show earlier" doubles the number. */
const INITIAL_COUNT = 40;
/** The tool calls of a finished job start expanded if it has fewer blocks than this. */
const EXPAND_BELOW_BLOCKS = 10;

/** Returns all of a job's events, fetching only those that are not cached yet. */
async function fetchEvents(jobId: string, signal: AbortSignal): Promise<JobEvent[]> {
  let events = queryClient.getQueryData<JobEvent[]>(['events', jobId]) ?? [];
  for (;;) {
    const page = await callHub('read_events', { jobId, after: events.at(-1)?.seq ?? 0 }, signal);
    if (page.events.length > 0) events = [...events, ...page.events];
    if (!page.hasMore) return events;
  }
}

function describeAsRemark(event: JobEvent): string | undefined {
  if (event.type === 'denied') return `Denied ${event.tool}: ${event.summary}. ${event.reason}`;
  if (event.type === 'settled') return `${event.summary}: ${event.decision}, by ${event.by}`;
  return event.type === 'notice' ? event.text : undefined;
}

function groupIntoBlocks(events: JobEvent[]): Block[] {
  const blocks: Block[] = [];
  const callsById = new Map<string, ToolCall>();
  for (const event of events) {
    const last = blocks.at(-1);
    const { seq } = event;
    const remark = describeAsRemark(event);
    if (event.type === 'tool_use') {
      const toolCall = { seq, tool: event.tool, summary: event.summary };
      callsById.set(event.id, toolCall);
      if (last?.kind === 'tools') {
        last.calls.push(toolCall);
      } else {
        blocks.push({ seq, kind: 'tools', calls: [toolCall] });
      }
    } else if (event.type === 'tool_result') {
      const toolCall = callsById.get(event.id);
      if (toolCall) toolCall.result = event;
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

/** Returns the last items of a list and, if any are hidden, a button that shows more. */
function useLastItems<T>(items: T[]): { visibleItems: T[]; showEarlierButton: ReactElement | null } {
  const [count, setCount] = useState(INITIAL_COUNT);
  const hiddenCount = items.length - count;
  if (hiddenCount <= 0) return { visibleItems: items, showEarlierButton: null };
  const showEarlierButton = (
    <button type="button" className="link" onClick={() => setCount(count * 2)}>
      Show earlier ({hiddenCount.toLocaleString('en')} more)
    </button>
  );
  return { visibleItems: items.slice(-count), showEarlierButton };
}

const ToolCallItem = memo(
  ({ tool, summary, result }: Omit<ToolCall, 'seq'>): ReactElement => (
    <li className={result?.failed ? 'failed' : undefined}>
      <b>{printable(tool)}</b> <code>{printable(summary)}</code>
      {result && (result.summary || result.failed) && (
        <p>{printable(`${result.failed ? 'Failed: ' : ''}${result.summary}`)}</p>
      )}
    </li>
  ),
);

function ToolCallGroup({ calls, isInitiallyOpen }: { calls: ToolCall[]; isInitiallyOpen: boolean }): ReactElement {
  const [isOpen, setOpen] = useState(isInitiallyOpen);
  const { visibleItems, showEarlierButton } = useLastItems(calls);
  const last = calls.at(-1) as ToolCall;
  return (
    <details className="calls" open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {calls.length > 1 && `${formatCount(calls.length, 'tool call')} · `}
        <b>{printable(last.tool)}</b> {!isOpen && <code>{printable(last.summary)}</code>}
      </summary>
      {isOpen && showEarlierButton}
      {isOpen && (
        <ul>
          {visibleItems.map(({ seq, ...toolCall }) => (
            <ToolCallItem key={seq} {...toolCall} />
          ))}
        </ul>
      )}
    </details>
  );
}

function renderBlock(block: Block, expandToolCalls: boolean): ReactElement {
  if (block.kind === 'tools') {
    return <ToolCallGroup key={block.seq} calls={block.calls} isInitiallyOpen={expandToolCalls} />;
  }
  if (block.kind === 'text') return <Markdown key={block.seq} text={block.text} />;
  return (
    <p key={block.seq} className="muted small">
      {printable(block.text)}
    </p>
  );
}

/**
 * For a finished job, everything after the last tool call is left out, because that text is shown as the job's answer.
 */
export function Steps({ jobId, hasEnded }: { jobId: string; hasEnded: boolean }): ReactElement {
  const { data } = useQuery({
    queryKey: ['events', jobId],
    queryFn: ({ signal }) => fetchEvents(jobId, signal),
    structuralSharing: false,
  });
  const blocks = useMemo(() => {
    const allBlocks = groupIntoBlocks(data ?? []);
    if (!hasEnded) return allBlocks;
    const lastToolsIndex = allBlocks.findLastIndex(({ kind }) => kind === 'tools');
    return allBlocks.slice(0, lastToolsIndex + 1);
  }, [data, hasEnded]);
  const { visibleItems, showEarlierButton } = useLastItems(blocks);
  const expandToolCalls = hasEnded && blocks.length < EXPAND_BELOW_BLOCKS;
  return (
    <div className="steps">
      {showEarlierButton}
      {visibleItems.map((block) => renderBlock(block, expandToolCalls))}
    </div>
  );
}
