// Who has talked to whom, from left to right. An arrow runs while a job does.
import { type ReactElement, useLayoutEffect, useRef, useState } from 'react';
import { useLocation } from 'wouter';
import { clip } from '../../src/base/text.ts';
import type { Edge } from '../../src/operations/overview.ts';
import { toneOf } from './basics.tsx';
import { counted, nameOf } from './format.ts';

const MAX_EDGES = 30;
const NODE = { width: 132, height: 34 };
const [ROW, MIN_STEP, MAX_STEP, MARGIN] = [58, 176, 320, 34];

/** Each name's column: one to the right of all that ask it, as far as that goes without a circle. */
function columnsOf(edges: Edge[]): string[][] {
  const depths = new Map<string, number>();
  const depthOf = (name: string, path: string[]): number => {
    const askers = edges.filter(({ from, to }) => to === name && from !== name && !path.includes(from));
    const depth = depths.get(name) ?? Math.max(0, ...askers.map(({ from }) => depthOf(from, [...path, name]) + 1));
    depths.set(name, depth);
    return depth;
  };
  // So that where two ask each other, the one that is asked most stands on the right.
  for (const { to } of edges.toSorted((a, b) => b.jobs - a.jobs)) depthOf(to, []);
  const columns: string[][] = [];
  for (const name of [...depths.keys()].sort())
    columns[depths.get(name) ?? 0] = [...(columns[depths.get(name) ?? 0] ?? []), name];
  return columns.filter(Boolean);
}

type Point = { x: number; y: number };

/** An arrow that skips a column, or leads back, bends round what lies between. */
function curve(from: Point, to: Point, step: number): { path: string; middle: Point } {
  const way = Math.sign(to.x - from.x);
  const isNext = way > 0 && to.x - from.x < 1.5 * step;
  const side = way > 0 ? -1 : 1;
  const [a, b] = isNext
    ? [
        { x: from.x + NODE.width / 2, y: from.y },
        { x: to.x - NODE.width / 2 - 3, y: to.y },
      ]
    : [
        { x: from.x + (way || 1) * 30, y: from.y + (side * NODE.height) / 2 },
        { x: to.x - (way || 1) * 30, y: to.y + side * (NODE.height / 2 + 3) },
      ];
  const [pull, bend] = isNext ? [(b.x - a.x) / 2, 0] : [(b.x - a.x) / 6, side * 26];
  const path = `M${a.x} ${a.y}C${a.x + pull} ${a.y + bend} ${b.x - pull} ${b.y + bend} ${b.x} ${b.y}`;
  return { path, middle: { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 + 0.75 * bend } };
}

export function Graph({ edges: all, states }: { edges: Edge[]; states: Map<string, string> }): ReactElement {
  const [frame, [room, setRoom], [, navigate]] = [useRef<HTMLDivElement>(null), useState(0), useLocation()];
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setRoom(entry?.contentRect.width ?? 0));
    observer.observe(frame.current as HTMLElement);
    return () => observer.disconnect();
  }, []);

  const edges = all.toSorted((a, b) => b.active - a.active || b.jobs - a.jobs).slice(0, MAX_EDGES);
  const columns = columnsOf(edges);
  const step = Math.min(MAX_STEP, Math.max(MIN_STEP, (room - NODE.width - 16) / Math.max(1, columns.length - 1)));
  const width = (columns.length - 1) * step + NODE.width + 16;
  const height = (Math.max(...columns.map(({ length }) => length)) - 1) * ROW + NODE.height + 2 * MARGIN;
  const places = new Map(
    columns.flatMap((names, column) =>
      names.map((name, row): [string, Point] => [
        name,
        { x: 8 + NODE.width / 2 + column * step, y: height / 2 + (row - (names.length - 1) / 2) * ROW },
      ]),
    ),
  );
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
            refX="6"
            refY="4.5"
            orient="auto"
          >
            <path d="M0 0L9 4.5L0 9z" />
          </marker>
        ))}
        {edges.map(({ from, to, jobs, active }, index) => {
          const { path, middle } = curve(places.get(from) as Point, places.get(to) as Point, step);
          return (
            <g key={`${from}\n${to}`} className={active ? 'edge active' : 'edge'}>
              <title>{told[index]}</title>
              <path d={path} markerEnd={`url(#${active ? 'arrow-active' : 'arrow'})`} />
              <text {...middle}>{jobs.toLocaleString('en')}</text>
            </g>
          );
        })}
        {[...places].map(([name, { x, y }]) => (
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
            <text x={states.has(name) ? 6 : 0}>{clip(nameOf(name), 14)}</text>
          </g>
        ))}
      </svg>
    </div>
  );
}
