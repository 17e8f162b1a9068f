import { formatMillis } from '../support';
import type { Measurement } from './measure';
import type { Comparison } from './report';
import { cpuPerRefresh, meanTime } from './report';

const COLUMNS = [
  { title: 'Cluster CPU for each refresh', figure: cpuPerRefresh },
  { title: 'Mean dashboard time', figure: meanTime },
];

const MARGIN = 20;
const LABEL_WIDTH = 160;
const BAR_WIDTH = 250;
const COLUMN_WIDTH = BAR_WIDTH + 70;
const ROW = 21;
const HEADER = 62;

const STYLE = `text { font: 13px system-ui, sans-serif; fill: #1d2a3e }
  .strong { font-weight: 600 } .note { fill: #5a6d8c; font-size: 12px }`;

const text = (x: number, y: number, content: string, kind = ''): string =>
  `<text x="${x}" y="${y}" class="${kind}">${content.replace(/&/g, '&amp;').replace(/</g, '&lt;')}</text>`;

const columnX = (column: number): number => MARGIN + LABEL_WIDTH + column * COLUMN_WIDTH;

const sideRow = (each: Measurement, all: Measurement[], y: number): string[] => {
  const isOurs = ['defaults', 'exact', 'long_sitting'].includes(each.side.id);
  return [
    text(MARGIN, y, each.side.title),
    ...COLUMNS.flatMap(({ figure }, column) => {
      const width = Math.max(1, Math.round((BAR_WIDTH * figure(each)) / Math.max(...all.map(figure))));
      return [
        `<rect x="${columnX(column)}" y="${y - 12}" width="${width}" height="15" fill="${isOurs ? '#0b64dd' : '#a6b4cb'}"/>`,
        text(columnX(column) + width + 6, y, formatMillis(figure(each)), isOurs ? 'strong' : ''),
      ];
    }),
  ];
};

/** Bars on a linear scale, each group against its own longest. */
export const chartOf = (comparisons: Comparison[], caption: string): string => {
  const parts = [
    text(MARGIN, 24, caption, 'note'),
    ...COLUMNS.map(({ title }, column) => text(columnX(column), HEADER - 10, title, 'strong')),
  ];
  let y = HEADER - 10;
  for (const { title, measurements } of comparisons) {
    parts.push(text(MARGIN, (y += ROW), title, 'strong'));
    for (const each of measurements) parts.push(...sideRow(each, measurements, (y += ROW)));
    y += ROW / 2;
  }
  const [width, height] = [columnX(COLUMNS.length), y + MARGIN];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">
<title>Cluster CPU and dashboard time, with and without a cache. Shorter is better.</title>
<style>${STYLE}</style>
<rect width="100%" height="100%" fill="#fff"/>
${parts.join('\n')}
</svg>
`;
};
