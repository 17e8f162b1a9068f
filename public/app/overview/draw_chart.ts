import uPlot from 'uplot';
import type { TimelineResponse } from '../../../common/api';
import { HOUR, MINUTE } from '../../../common/duration';
import { formatTimeOfDay } from '../format';
import { OUTCOMES } from './outcomes';

export const CHART_HEIGHT = 220;

/** The little that uPlot needs of a style sheet when it has no legend, title or selection. */
export const CHART_STYLE = `
.queryCacheChart .u-wrap { position: relative; user-select: none; }
.queryCacheChart canvas { display: block; position: relative; width: 100%; height: 100%; }
.queryCacheChart .u-under, .queryCacheChart .u-over, .queryCacheChart .u-axis { position: absolute; }
`;

const WHOLE_STEPS = [0, 1, 2, 3, 4, 5, 6, 7, 8].flatMap((power) =>
  [1, 2, 5].map((step) => step * 10 ** power),
);
const TIME_STEPS = [
  5 * MINUTE,
  10 * MINUTE,
  15 * MINUTE,
  30 * MINUTE,
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
];

/** Running totals, the tallest first, so that each series paints over the foot of the one before. */
const stacked = ({ points, step_ms: step }: TimelineResponse): uPlot.AlignedData => [
  points.map(({ time }) => time + step / 2),
  ...OUTCOMES.map((_, level) =>
    points.map((point) => OUTCOMES.slice(0, level + 1).reduce((sum, { key }) => sum + point[key], 0)),
  ).reverse(),
];

export interface Chart {
  show(timeline: TimelineResponse): void;
  /** Where a step's bar is, in pixels from the chart's top left corner. */
  placeOf(step: number): { left: number; top: number; width: number; height: number };
  stepAt(left: number): number;
  destroy(): void;
}

/** Stacked bars that follow the width of `element`. */
export const drawChart = (element: HTMLElement, darkMode: boolean): Chart => {
  let stepMs = MINUTE;
  const axis: uPlot.Axis = {
    stroke: darkMode ? '#a9b4c6' : '#5a6578',
    font: `12px ${getComputedStyle(element).fontFamily}`,
    grid: { stroke: darkMode ? '#ffffff1f' : '#00000014', width: 1 },
    ticks: { show: false },
  };
  const plot = new uPlot(
    {
      width: element.clientWidth,
      height: CHART_HEIGHT,
      ms: 1,
      padding: [8, 16, 0, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { range: (_, min, max) => [min - stepMs / 2, max + stepMs / 2] },
        y: { range: (_, _min, max) => [0, Math.max(4, (max ?? 0) * 1.1)] },
      },
      axes: [
        {
          ...axis,
          grid: { show: false },
          size: 28,
          space: 80,
          incrs: TIME_STEPS,
          values: (_, times) => times.map(formatTimeOfDay),
        },
        {
          ...axis,
          size: 44,
          incrs: WHOLE_STEPS,
          values: (_, counts) =>
            counts.map((count) => count.toLocaleString('en-US', { notation: 'compact' })),
        },
      ],
      series: [
        {},
        ...[...OUTCOMES].reverse().map(({ color }) => ({
          fill: color,
          width: 0,
          points: { show: false },
          paths: uPlot.paths.bars?.({ size: [0.8, Infinity] }),
        })),
      ],
    },
    undefined,
    element,
  );
  const observer = new ResizeObserver(() =>
    plot.setSize({ width: element.clientWidth, height: CHART_HEIGHT }),
  );
  observer.observe(element);

  const stepWidth = (): number => plot.over.clientWidth / plot.data[0].length;
  return {
    show: (timeline) => {
      stepMs = timeline.step_ms;
      plot.setData(stacked(timeline));
    },
    placeOf: (step) => ({
      left: plot.over.offsetLeft + step * stepWidth(),
      top: plot.over.offsetTop,
      width: stepWidth(),
      height: plot.over.clientHeight,
    }),
    stepAt: (left) => Math.floor((left - plot.over.offsetLeft) / stepWidth()),
    destroy: () => {
      observer.disconnect();
      plot.destroy();
    },
  };
};
