import { DAY, HOUR } from '../../common/duration';
import { cluster } from './real_host';
import { INDEX, WEEK_DASHBOARD } from './week';

/** Inside "the last 7 days" even on a Tuesday. */
const lastTuesday = () => {
  const yesterday = new Date(Date.now() - DAY);
  return yesterday.getTime() - ((yesterday.getUTCDay() + 5) % 7) * DAY + HOUR;
};

const write = (time, note) => cluster.request('POST', `/${INDEX}/_doc?refresh`, { time, note });

export const describeExact = (current) =>
  describe('under exact', () => {
    it("reuses an answer until a write, with the probes that the host's own account allows", async () => {
      const { host } = current();
      await host.setRules([{ id: 'exact', ttl: 'exact' }]);
      const ask = async () => {
        const { query_cache: report, hits } = await host.search({
          index: INDEX,
          body: { query: { term: { note: 'one' } } },
        });
        return [report.status, hits.total];
      };
      const seen = [await ask(), await ask()];
      await write(Date.now() - 30 * DAY, 'one');
      expect([...seen, await ask(), await ask()]).toEqual([
        ['miss', 0],
        ['hit', 0],
        ['miss', 1],
        ['hit', 1],
      ]);
      expect((await host.api('GET', 'health')).notices.filter(({ level }) => level !== 'ok')).toEqual([]);
    });

    it('tops up estimates, a long list, last values and a split search as the cluster would answer', async () => {
      const { host } = current();
      await host.setRules([{ id: 'exact', ttl: 'exact', slices: 'always' }]);
      const aggs = {
        top: {
          terms: { field: 'urls', size: 1 },
          aggs: {
            sizes: { cardinality: { field: 'size' } },
            ends: { percentiles: { field: 'size', percents: [0, 100] } },
            last: { top_hits: { size: 1, sort: [{ time: 'desc' }], _source: ['size'] } },
            direct: { sum: { field: 'size', format: '0' } },
          },
        },
        notes: { terms: { field: 'note', min_doc_count: 0 } },
      };
      const statuses = [];
      for (const lte of [Date.now() - HOUR, Date.now()]) {
        const query = { range: { time: { gte: lte - 7 * DAY, lte, format: 'epoch_millis' } } };
        const body = { size: 0, query, aggs };
        const { query_cache: report, aggregations } = await host.search({ index: INDEX, body });
        expect(aggregations).toEqual((await cluster.request('POST', `/${INDEX}/_search`, body)).aggregations);
        statuses.push(report.status);
      }
      expect(statuses).toEqual(['miss', 'partial']);
    });

    it('shows a document just written into last Tuesday, from a top-up', async () => {
      const { host, viewer } = current();
      await host.setRules([{ id: 'exact', ttl: 'exact', slices: 'always' }]);
      // The rest of a cell's text is for screen readers.
      const rows = async () =>
        (await viewer.page.getByRole('gridcell').allInnerTexts()).map((cell) => cell.trim().split(/\s/)[0]);
      await viewer.open(WEEK_DASHBOARD);
      await viewer.refresh();
      expect(await rows()).toEqual(['usual', expect.stringMatching(/^2,01\d$/)]);

      const before = await host.stats();
      await write(lastTuesday(), 'late');
      await viewer.refresh();
      await viewer.screenshot('top-up');
      expect((await rows()).slice(2)).toEqual(['late', '1']);
      expect((await host.stats()).partial_count).toBe(before.partial_count + 1);
    });
  });
