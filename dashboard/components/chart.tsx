// A time-series chart, drawn on a canvas by uPlot.
import { type ReactElement, useEffect, useRef, useState } from 'react';
import Plot from 'uplot';
import type { Period } from '../../src/operations/overview.ts';
import { useStore } from '../lib/store.ts';
import { theme } from './theme.tsx';

interface Series {
  label: string;
  /** The name of a CSS custom property. */
  colorVariable: string;
  getValue(period: Period): number | null | undefined;
}

export interface Metric {
  title: string;
  /** A single series is drawn as bars, and several are drawn as lines. */
  series: Series[];
  format(value: number | null | undefined): string;
  /** The allowed distances between ticks on the y axis. */
  tickIncrements?: number[];
}

const HEIGHT_PX = 190;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
const TIME_FORMAT = { hour: '2-digit', minute: '2-digit' } as const;
const DATE_FORMAT = { month: 'short', day: 'numeric' } as const;

/** Shows the date, the time of day or both, depending on how long a period is. */
function formatTime(time: number, periodMs: number): string {
  const date = new Date(time);
  if (periodMs >= DAY_MS) return date.toLocaleString([], DATE_FORMAT);
  if (periodMs > HOUR_MS) return date.toLocaleString([], { ...DATE_FORMAT, ...TIME_FORMAT });
  return date.toLocaleString([], TIME_FORMAT);
}

function createAxes({ format, tickIncrements }: Metric, periodMs: number, style: CSSStyleDeclaration): Plot.Axis[] {
  const shared = {
    stroke: style.getPropertyValue('--muted'),
    font: `11px ${style.fontFamily}`,
    ticks: { show: false },
    grid: { stroke: style.getPropertyValue('--line'), width: 1 },
  };
  const hasDailyTicks = periodMs > HOUR_MS;
  const xAxis: Plot.Axis = {
    ...shared,
    grid: { show: false },
    size: 30,
    space: 90,
    values: (_plot, times) => times.map((time) => formatTime(time, hasDailyTicks ? DAY_MS : periodMs)),
  };
  if (hasDailyTicks) xAxis.incrs = [1, 2, 7, 14].map((days) => days * DAY_MS);
  const yAxis: Plot.Axis = {
    ...shared,
    size: 58,
    space: 36,
    values: (_plot, values) => values.map((value) => (value === 0 ? '0' : format(value))),
  };
  if (tickIncrements) yAxis.incrs = tickIncrements;
  return [xAxis, yAxis];
}

function createSeriesOptions(series: Series[], style: CSSStyleDeclaration): Plot.Series[] {
  return series.map(({ colorVariable }) => {
    const color = style.getPropertyValue(colorVariable);
    if (series.length > 1) {
      return { stroke: color, width: 2, spanGaps: true, points: { show: true, size: 4, fill: color } };
    }
    const paths = Plot.paths.bars?.({ size: [0.7, 40], radius: 0.15 });
    return { paths, points: { show: false }, width: 0, fill: color };
  });
}

function createPlot(
  element: HTMLElement,
  metric: Metric,
  periods: Period[],
  periodMs: number,
  onHover: (periodIndex: number | null | undefined) => void,
): Plot {
  const style = getComputedStyle(element);
  const options: Plot.Options = {
    width: element.clientWidth,
    height: HEIGHT_PX,
    ms: 1,
    legend: { show: false },
    padding: [10, 16, 0, 0],
    cursor: { y: false, points: { show: false }, drag: { x: false } },
    scales: {
      x: { range: (_plot, min, max) => [min - periodMs / 2, max + periodMs / 2] },
      y: { range: (_plot, _min, max) => [0, max * 1.1 || 1] },
    },
    axes: createAxes(metric, periodMs, style),
    // uPlot's first series is the x values.
    series: [{}, ...createSeriesOptions(metric.series, style)],
    hooks: { setCursor: [({ cursor }) => onHover(cursor.idx)] },
  };
  const xValues = periods.map(({ start }) => start);
  const yValues = metric.series.map(({ getValue }) => periods.map((period) => getValue(period) ?? null));
  return new Plot(options, [xValues, ...yValues], element);
}

interface Props {
  metric: Metric;
  periods: Period[];
  /** The length of each period, in milliseconds. */
  step: number;
  /** Shown beside the title, except while the pointer is over a period. */
  caption: string;
}

export function Chart({ metric, periods, step, caption }: Props): ReactElement {
  const container = useRef<HTMLDivElement>(null);
  const [hoveredIndex, setHoveredIndex] = useState<number | null>();
  const currentTheme = useStore(theme);
  const { title, series, format } = metric;

  // `currentTheme` is a dependency because a canvas does not follow CSS, and must be redrawn in the new colours.
  useEffect(() => {
    const element = container.current as HTMLElement;
    const plot = createPlot(element, metric, periods, step, setHoveredIndex);
    const observer = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height: HEIGHT_PX }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      plot.destroy();
    };
  }, [metric, periods, step, currentTheme]);

  const describePeriod = (period: Period): string => {
    const values = series.map(({ label, getValue }) => `${format(getValue(period))} ${label}`.trim());
    return `${formatTime(period.start, step)}: ${values.join(', ')}`;
  };
  const hoveredPeriod = periods[hoveredIndex ?? -1];
  const periodsWithJobs = periods.filter(({ jobs }) => jobs > 0);
  return (
    <section className="card chart">
      <h2>
        {title} <span className="muted small">{hoveredPeriod ? describePeriod(hoveredPeriod) : caption}</span>
      </h2>
      <div ref={container} role="img" aria-label={`${title}. ${periodsWithJobs.map(describePeriod).join('; ')}`} />
      {series.length > 1 && (
        <p className="facts">
          {series.map(({ label, colorVariable }) => (
            <span key={label}>
              <span className="swatch" style={{ backgroundColor: `var(${colorVariable})` }} /> {label}
            </span>
          ))}
        </p>
      )}
    </section>
  );
}
