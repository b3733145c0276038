// Who has talked to whom. An arrow runs while a job does.
import { Graph as Diagram, layout } from '@dagrejs/dagre';
import { type ReactElement, useLayoutEffect, useMemo, useRef, useState } from 'react';
import { useLocation } from 'wouter';
import { clip } from '../../src/base/text.ts';
import type { Edge } from '../../src/operations/overview.ts';
import { toneOf } from './basics.tsx';
import { counted, nameOf } from './format.ts';

const MAX_EDGES = 30;
const NODE = { width: 124, height: 34 };
const NARROW = 600;

type Point = { x: number; y: number };

/** Round at each point in between. */
function curve([first, ...rest]: Point[]): string {
  const bends = rest.map(({ x, y }, index) => {
    const next = rest[index + 1];
    if (!next) return `L${x} ${y}`;
    return index === rest.length - 2
      ? `Q${x} ${y} ${next.x} ${next.y}`
      : `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return `M${first?.x} ${first?.y}${bends.slice(0, Math.max(1, bends.length - 1)).join('')}`;
}

interface Drawing {
  width: number;
  height: number;
  places: [name: string, at: Point][];
  /** In the order of the pairs. */
  lines: { path: string; middle: Point }[];
}

function draw(pairs: [string, string][], isNarrow: boolean): Drawing {
  const spacing = isNarrow ? { rankdir: 'TB', nodesep: 10, ranksep: 36 } : { rankdir: 'LR', nodesep: 18, ranksep: 110 };
  const diagram = new Diagram().setGraph({ ...spacing, edgesep: 8, marginx: 4, marginy: 14 });
  // Numbered, since a team may have any name.
  const names = [...new Set(pairs.flat())];
  const ends = pairs.map((pair) => pair.map((name) => String(names.indexOf(name))) as [string, string]);
  for (const index of names.keys()) diagram.setNode(String(index), { ...NODE });
  for (const [from, to] of ends) diagram.setEdge(from, to, { width: 28, height: 14, labelpos: 'c' });
  layout(diagram);
  const lines = ends.map(([from, to]) => {
    const { x, y, points } = diagram.edge(from, to) as Point & { points: Point[] };
    return { path: curve(points), middle: { x, y } };
  });
  const { width, height } = diagram.graph() as typeof NODE;
  return { width, height, lines, places: names.map((name, index) => [name, diagram.node(String(index)) as Point]) };
}

export function Graph({ edges: all, states }: { edges: Edge[]; states: Map<string, string> }): ReactElement {
  const frame = useRef<HTMLDivElement>(null);
  const [room, setRoom] = useState(0);
  const [, navigate] = useLocation();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setRoom(entry?.contentRect.width ?? 0));
    observer.observe(frame.current as HTMLElement);
    return () => observer.disconnect();
  }, []);

  // By name, so that it is drawn anew only when a pair comes or goes.
  const edges = all
    .toSorted((a, b) => b.active - a.active || b.jobs - a.jobs)
    .slice(0, MAX_EDGES)
    .sort((a, b) => a.from.localeCompare(b.from) || a.to.localeCompare(b.to));
  const pairs = JSON.stringify(edges.map(({ from, to }) => [from, to]));
  const isNarrow = room < NARROW;
  const { width, height, places, lines } = useMemo(() => draw(JSON.parse(pairs), isNarrow), [pairs, isNarrow]);
  const told = edges.map(
    ({ from, to, jobs, active }) =>
      `${nameOf(from)} to ${nameOf(to)}: ${counted(jobs, 'job')}${active ? `, ${active} now` : ''}`,
  );
  return (
    <div ref={frame} className="graph">
      <svg width={width} viewBox={`0 0 ${width} ${height}`} role="img" aria-label={told.join('. ')}>
        {['arrow', 'arrow-active'].map((id) => (
          <marker
            key={id}
            id={id}
            markerUnits="userSpaceOnUse"
            markerWidth="9"
            markerHeight="9"
            refX="8"
            refY="4.5"
            orient="auto"
          >
            <path d="M0 0L9 4.5L0 9z" />
          </marker>
        ))}
        {edges.map(({ from, to, jobs, active }, index) => {
          const { path, middle } = lines[index] as Drawing['lines'][number];
          return (
            <g key={`${from}\n${to}`} className={active ? 'edge active' : 'edge'}>
              <title>{told[index]}</title>
              <path d={path} markerEnd={`url(#${active ? 'arrow-active' : 'arrow'})`} />
              <text {...middle}>{jobs.toLocaleString('en')}</text>
            </g>
          );
        })}
        {places.map(([name, { x, y }]) => (
          // biome-ignore lint/a11y/noStaticElementInteractions: the team's card has the same link.
          <g
            key={name}
            className={`node ${toneOf(states.get(name) ?? '')}`}
            transform={`translate(${x} ${y})`}
            onClick={() =>
              navigate(states.has(name) ? `/conversations?team=${encodeURIComponent(name)}` : '/conversations')
            }
          >
            <title>{name}</title>
            <rect x={-NODE.width / 2} y={-NODE.height / 2} {...NODE} rx={states.has(name) ? 8 : NODE.height / 2} />
            {states.has(name) && <circle cx={16 - NODE.width / 2} r="4" />}
            <text x={states.has(name) ? 6 : 0}>{clip(nameOf(name), 13)}</text>
          </g>
        ))}
      </svg>
    </div>
  );
}
