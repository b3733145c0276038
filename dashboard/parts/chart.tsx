import { type ReactElement, useEffect, useRef, useState } from 'react';
import Plot from 'uplot';
import type { Period } from '../../src/operations/overview.ts';
import { useCell } from '../hub/cell.ts';
import { theme } from './theme.tsx';

export interface Measure {
  title: string;
  /** Bars, unless there are several. `colour` is a custom property. */
  series: { label: string; colour: string; of(period: Period): number | null | undefined }[];
  show(value: number | null | undefined): string;
  /** The steps between the marks of its axis. */
  steps?: number[];
}

const HEIGHT = 190;

function timeOf(time: number, step: number): string {
  const clock = { hour: '2-digit', minute: '2-digit' } as const;
  const day = { month: 'short', day: 'numeric' } as const;
  return new Date(time).toLocaleString([], step >= 86_400_000 ? day : step > 3_600_000 ? { ...day, ...clock } : clock);
}

export function Chart({
  measure,
  periods,
  step,
  total,
}: {
  measure: Measure;
  periods: Period[];
  step: number;
  total: string;
}): ReactElement {
  const frame = useRef<HTMLDivElement>(null);
  const [pointedAt, pointAt] = useState<number | null>();
  const shade = useCell(theme);
  const { title, series, show, steps } = measure;

  useEffect(() => {
    // A canvas has to be drawn anew in another theme, hence `shade`.
    const element = frame.current as HTMLElement;
    const style = getComputedStyle(element);
    const colour = (name: string): string => style.getPropertyValue(name);
    const axis = {
      stroke: colour('--muted'),
      font: `11px ${style.fontFamily}`,
      ticks: { show: false },
      grid: { stroke: colour('--line'), width: 1 },
    };
    const bars = { paths: Plot.paths.bars?.({ size: [0.7, 40], radius: 0.15 }), points: { show: false }, width: 0 };
    const plot = new Plot(
      {
        width: element.clientWidth,
        height: HEIGHT,
        ms: 1,
        legend: { show: false },
        padding: [10, 16, 0, 0],
        cursor: { y: false, points: { show: false }, drag: { x: false } },
        scales: {
          x: { range: (_plot, min, max) => [min - step / 2, max + step / 2] },
          y: { range: (_plot, _min, max) => [0, max * 1.1 || 1] },
        },
        axes: [
          {
            ...axis,
            grid: { show: false },
            size: 30,
            space: 90,
            values: (_plot, times) => times.map((time) => timeOf(time, step > 3_600_000 ? 86_400_000 : step)),
            ...(step > 3_600_000 && { incrs: [1, 2, 7, 14].map((days) => days * 86_400_000) }),
          },
          {
            ...axis,
            size: 58,
            space: 36,
            ...(steps && { incrs: steps }),
            values: (_plot, values) => values.map((value) => (value === 0 ? '0' : show(value))),
          },
        ],
        series: [
          {},
          ...series.map((one) =>
            series.length > 1
              ? {
                  stroke: colour(one.colour),
                  width: 2,
                  spanGaps: true,
                  points: { show: true, size: 4, fill: colour(one.colour) },
                }
              : { ...bars, fill: colour(one.colour) },
          ),
        ],
        hooks: { setCursor: [({ cursor }) => pointAt(cursor.idx)] },
      },
      [periods.map(({ start }) => start), ...series.map((one) => periods.map((period) => one.of(period) ?? null))],
      element,
    );
    const observer = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [measure, periods, step, shade]);

  const reading = (period: Period): string =>
    `${timeOf(period.start, step)}: ${series.map(({ label, of }) => `${show(of(period))} ${label}`.trim()).join(', ')}`;
  const pointed = periods[pointedAt ?? -1];
  return (
    <section className="card chart">
      <h2>
        {title} <span className="muted small">{pointed ? reading(pointed) : total}</span>
      </h2>
      <div
        ref={frame}
        role="img"
        aria-label={`${title}. ${periods
          .filter(({ jobs }) => jobs > 0)
          .map(reading)
          .join('; ')}`}
      />
      {series.length > 1 && (
        <p className="facts">
          {series.map(({ label, colour }) => (
            <span key={label}>
              <span className="swatch" style={{ backgroundColor: `var(${colour})` }} /> {label}
            </span>
          ))}
        </p>
      )}
    </section>
  );
}
