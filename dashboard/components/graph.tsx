// A graph of which teams have sent jobs to which. An edge is animated while one of its jobs is active.
import { Graph as Diagram, layout } from '@dagrejs/dagre';
import { type ReactElement, useLayoutEffect, useMemo, useRef, useState } from 'react';
import { useLocation } from 'wouter';
import { clip } from '../../src/base/text.ts';
import type { Edge } from '../../src/operations/overview.ts';
import { displayName, formatCount } from '../lib/format.ts';
import { getTone } from './common.tsx';

const MAX_EDGES = 30;
const NODE_SIZE = { width: 124, height: 34 };
const NARROW_WIDTH_PX = 600;
const MAX_NAME_CHARS = 13;

type Point = { x: number; y: number };

/** Returns an SVG path from the first point to the last, which curves smoothly past the points in between. */
function toSvgPath([first, ...rest]: Point[]): string {
  const segments = rest.map(({ x, y }, index) => {
    const next = rest[index + 1];
    if (!next) return `L${x} ${y}`;
    const isLastCurve = index === rest.length - 2;
    const end = isLastCurve ? next : { x: (x + next.x) / 2, y: (y + next.y) / 2 };
    return `Q${x} ${y} ${end.x} ${end.y}`;
  });
  // The last curve already reaches the last point, so the straight segment is needed only when there is no curve.
  if (segments.length > 1) segments.pop();
  return `M${first?.x} ${first?.y}${segments.join('')}`;
}

interface GraphLayout {
  width: number;
  height: number;
  nodes: [name: string, center: Point][];
  /** One for each edge, in the order in which the edges were given. */
  lines: { path: string; labelPosition: Point }[];
}

function computeLayout(pairs: [string, string][], isNarrow: boolean): GraphLayout {
  const spacing = isNarrow ? { rankdir: 'TB', nodesep: 10, ranksep: 36 } : { rankdir: 'LR', nodesep: 18, ranksep: 110 };
  const diagram = new Diagram().setGraph({ ...spacing, edgesep: 8, marginx: 4, marginy: 14 });
  // Nodes are identified by index, because a team may have any name, including one that is unsafe as an object key.
  const names = [...new Set(pairs.flat())];
  const edgeIds = pairs.map((pair) => pair.map((name) => String(names.indexOf(name))) as [string, string]);
  for (const index of names.keys()) diagram.setNode(String(index), { ...NODE_SIZE });
  for (const [from, to] of edgeIds) diagram.setEdge(from, to, { width: 28, height: 14, labelpos: 'c' });
  layout(diagram);
  const lines = edgeIds.map(([from, to]) => {
    const { x, y, points } = diagram.edge(from, to) as Point & { points: Point[] };
    return { path: toSvgPath(points), labelPosition: { x, y } };
  });
  const { width, height } = diagram.graph() as typeof NODE_SIZE;
  return { width, height, lines, nodes: names.map((name, index) => [name, diagram.node(String(index)) as Point]) };
}

export function Graph({ edges: allEdges, states }: { edges: Edge[]; states: Map<string, string> }): ReactElement {
  const container = useRef<HTMLDivElement>(null);
  const [containerWidth, setContainerWidth] = useState(0);
  const [, navigate] = useLocation();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setContainerWidth(entry?.contentRect.width ?? 0));
    observer.observe(container.current as HTMLElement);
    return () => observer.disconnect();
  }, []);

  // The busiest edges are kept, and then sorted by name, so that the layout changes only when an edge is added or
  // removed.
  const edges = allEdges
    .toSorted((a, b) => b.active - a.active || b.jobs - a.jobs)
    .slice(0, MAX_EDGES)
    .sort((a, b) => a.from.localeCompare(b.from) || a.to.localeCompare(b.to));
  // A string, because useMemo compares its dependencies by identity.
  const pairsJson = JSON.stringify(edges.map(({ from, to }) => [from, to]));
  const isNarrow = containerWidth < NARROW_WIDTH_PX;
  const { width, height, nodes, lines } = useMemo(
    () => computeLayout(JSON.parse(pairsJson), isNarrow),
    [pairsJson, isNarrow],
  );
  const edgeLabels = edges.map(
    ({ from, to, jobs, active }) =>
      `${displayName(from)} to ${displayName(to)}: ${formatCount(jobs, 'job')}${active ? `, ${active} now` : ''}`,
  );
  return (
    <div ref={container} className="graph">
      <svg width={width} viewBox={`0 0 ${width} ${height}`} role="img" aria-label={edgeLabels.join('. ')}>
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
          const { path, labelPosition } = lines[index] as GraphLayout['lines'][number];
          return (
            <g key={`${from}\n${to}`} className={active ? 'edge active' : 'edge'}>
              <title>{edgeLabels[index]}</title>
              <path d={path} markerEnd={`url(#${active ? 'arrow-active' : 'arrow'})`} />
              <text {...labelPosition}>{jobs.toLocaleString('en')}</text>
            </g>
          );
        })}
        {nodes.map(([name, { x, y }]) => (
          // biome-ignore lint/a11y/noStaticElementInteractions: the team's card has the same link.
          <g
            key={name}
            className={`node ${getTone(states.get(name) ?? '')}`}
            transform={`translate(${x} ${y})`}
            onClick={() =>
              navigate(states.has(name) ? `/conversations?team=${encodeURIComponent(name)}` : '/conversations')
            }
          >
            <title>{name}</title>
            <rect
              x={-NODE_SIZE.width / 2}
              y={-NODE_SIZE.height / 2}
              {...NODE_SIZE}
              rx={states.has(name) ? 8 : NODE_SIZE.height / 2}
            />
            {states.has(name) && <circle cx={16 - NODE_SIZE.width / 2} r="4" />}
            <text x={states.has(name) ? 6 : 0}>{clip(displayName(name), MAX_NAME_CHARS)}</text>
          </g>
        ))}
      </svg>
    </div>
  );
}
