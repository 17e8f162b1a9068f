import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SECOND } from '../common/duration';
import { requirePrograms } from '../scripts/engines/requirements';
import { PERCENTILE_TOLERANCE } from './replay/agreement';
import { chartOf } from './replay/chart';
import { measure, MIN_SAMPLE, SPAN, VIEWER_PAUSE, WARM_UP_REFRESHES, WRITE_PAUSE } from './replay/measure';
import { measureNeverRepeats } from './replay/never_repeats';
import type { Comparison } from './replay/report';
import { comparisonTable, targetsTable } from './replay/report';
import { LONG_SITTING, SIDES } from './replay/sides';
import type { LoadedEngine, ReplayClock } from './support';
import { dashboardPanels, DATA_END, refreshDashboard, replayClock, startLoadedEngine } from './support';

const FULL = {
  documents: 2_000_000,
  viewers: [1, 20],
  warmUpRounds: 14,
  sampleMillis: 12 * SECOND,
  uniqueRounds: 40,
};
const QUICK = {
  documents: 100_000,
  viewers: [1, 4],
  warmUpRounds: 8,
  sampleMillis: 2 * SECOND,
  uniqueRounds: 2,
};

const method = ({ sampleMillis }: typeof FULL): string =>
  [
    `Viewers are out of step, and each refreshes ${VIEWER_PAUSE / SECOND} s after its last refresh finished. New lines are written every ${WRITE_PAUSE / SECOND} s. Security is off, so all viewers share rights.`,
    `Shortened: the clock skips the time in which nothing is running. Searches run in real time and overlap as they would, so many viewers can saturate the cluster.`,
    `Sampled: the classic rule and the defaults replay ${SPAN / SECOND} s (two TTLs). The other sides have no TTL to cover, and start refreshes for ${sampleMillis / SECOND} s of real time (at least ${MIN_SAMPLE}, and one for each viewer).`,
    `The cluster alone is measured before and after the defaults, and the targets use whichever figure is lower.`,
    `The defaults build slices at the first renewal, in the background. Every row includes that cost.`,
    `Each side starts empty, and its first ${WARM_UP_REFRESHES} refreshes are not measured. They also warm the cluster's request cache.`,
    `CPU is that of the engine's whole process, less the writes that overlap no search. Before and after each such write the engine runs until it is idle, so that merging and compiling count against what caused them. The viewers, the proxy and a relay that all sides go through share one process, on the engine's machine.`,
    `Oldest: the larger of an answer's stated age, and how far its newest event trailed the newest searchable one. Since lines arrive in batches, that can be up to ${WRITE_PAUSE / SECOND} s more than the age.`,
    `Differ: panels of up to three refreshes that were unlike a direct search of the same data. Percentiles are estimates, and count as alike within ${PERCENTILE_TOLERANCE * 100}%. Empty buckets at the start of a histogram are left out.`,
    `The classic rule floors range bounds to 100 s with a TTL of 300 s. In its favour, it floors histograms' bounds too.`,
  ]
    .map((line) => `- ${line}`)
    .join('\n');

/** Otherwise the first side would pay for compiling the engine's code. */
const warmUpEngine = async (engine: LoadedEngine, clock: ReplayClock, rounds: number): Promise<void> => {
  for (let round = 0; round < rounds; round++) {
    for (const { index, writer } of Object.values(engine.layouts)) {
      clock.skip(VIEWER_PAUSE);
      await writer.writeUntil(clock.now());
      await refreshDashboard(engine, index, dashboardPanels({ now: clock.now() }));
      await engine.untilIdle();
    }
  }
};

export const run = async ({ quick }: { quick: boolean }): Promise<void> => {
  const size = quick ? QUICK : FULL;
  const sections: string[] = [];
  const publish = (section: string): void => {
    sections.push(section);
    console.log(`${section}\n`);
  };

  requirePrograms('nginx');
  const engine = await startLoadedEngine(size.documents);
  try {
    const clock = replayClock(DATA_END);
    const panels = dashboardPanels({ now: DATA_END }).length;
    const caption = `${panels} panels on "last 7 days", ${size.documents.toLocaleString('en')} documents with live writes, ${engine.name}`;
    publish(`${caption}.${quick ? ' Quick mode: the targets are meant for the full size.' : ''}`);
    publish(method(size));
    await warmUpEngine(engine, clock, size.warmUpRounds);

    const comparisons: Comparison[] = [];
    for (const layout of Object.values(engine.layouts)) {
      for (const viewers of size.viewers) {
        const title = `${viewers} ${viewers === 1 ? 'viewer' : 'viewers'}, ${layout.title}`;
        const comparison: Comparison = { title, measurements: [] };
        for (const side of viewers === 1 ? [...SIDES, LONG_SITTING] : SIDES)
          comparison.measurements.push(
            await measure(side, { engine, clock, layout, viewers, sampleMillis: size.sampleMillis }),
          );
        comparisons.push(comparison);
        publish(comparisonTable(comparison));
      }
    }
    const loss = await measureNeverRepeats(engine, clock, engine.layouts.one, size.uniqueRounds);
    publish(
      targetsTable(
        comparisons.filter(({ title }) => title.endsWith(engine.layouts.one.title)),
        loss,
      ),
    );

    const stem = join('build', quick ? 'headline-quick' : 'headline');
    await mkdir('build', { recursive: true });
    await writeFile(`${stem}.md`, `${sections.join('\n\n')}\n`);
    await writeFile(`${stem}.svg`, chartOf(comparisons, caption));
    console.log(`Wrote ${stem}.md and ${stem}.svg`);
  } finally {
    await engine.stop();
  }
};
