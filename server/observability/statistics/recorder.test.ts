import fc from 'fast-check';
import { breakdownOf } from './breakdown';
import { emptyHistogram, latencyOf, observe } from './latency';
import { Recorder } from './recorder';

const hitOn = (name) => ({
  at: 0,
  status: 'hit',
  rule: name.slice(0, 100),
  index: name,
  search: { origin: { dashboard: { id: name, title: name }, panel: { id: name, title: name } } },
  durationMs: 1,
  costMs: 0,
  savedMs: 1,
});

it('stays bounded under a flood of names, loses no count, and keeps a busy name that came late', () => {
  const recorder = new Recorder();
  for (let at = 0; at < 10_000; at += 1) {
    recorder.record(hitOn(String(at).padEnd(2000, 'x')));
    if (at >= 5000 && at % 100 === 0) recorder.record(hitOn('busy'));
  }
  for (const table of Object.values(recorder.recorded().tables)) {
    const { rows, other } = breakdownOf(table);
    expect(JSON.stringify(rows).length).toBeLessThan(2 * 2 ** 20);
    expect(rows[0]).toMatchObject({ id: expect.stringContaining('busy'), hit_count: 50 });
    expect(rows.reduce((sum, row) => sum + row.hit_count, other.hit_count)).toBe(10_050);
  }
});

it('estimates percentiles within a tenth, over any split among nodes', () => {
  const waits = fc.array(fc.double({ min: 0.1, max: 600_000, noNaN: true }), {
    minLength: 1,
    maxLength: 200,
  });
  fc.assert(
    fc.property(waits, (all) => {
      const nodes = [emptyHistogram(), emptyHistogram()];
      all.forEach((wait, at) => observe(nodes[at % 2], wait));
      const sorted = [...all].sort((a, b) => a - b);
      const { p50_ms, p95_ms } = latencyOf(nodes);
      expect(Math.abs(p50_ms / sorted[Math.ceil(0.5 * all.length) - 1] - 1)).toBeLessThan(0.1);
      expect(Math.abs(p95_ms / sorted[Math.ceil(0.95 * all.length) - 1] - 1)).toBeLessThan(0.1);
    }),
    { seed: 7 },
  );
});
