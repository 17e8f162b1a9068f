import { firstValueFrom } from 'rxjs';
import { DAY } from '../../../common/duration';
import { httpRequest } from '../../../test/support/kibana_and_osd';
import { IN_SESSION, scriptedKibana } from '../../../test/support/kibana_samples';
import { until } from '../../../test/support/until';

const STORED = { ...IN_SESSION, isStored: true };
const REQUESTS = {
  esql_async: { params: { query: 'FROM logs | STATS n = COUNT(*)' } },
  sql: { params: { query: 'SELECT COUNT(*) FROM logs' } },
  eql: { params: { index: 'logs', body: { query: 'any where true' } } },
};

/** Another node's calls reach the cluster without passing this node's cache. */
const elsewhere = { request: httpRequest('/') };
const WAYS = {
  'saved here': ({ kibana, strategy, id }) => kibana.send({ id }, { strategy, options: STORED }),
  'saved on another node': ({ kibana, strategy, id }) =>
    firstValueFrom(kibana.originals[strategy].search({ id }, STORED, elsewhere)),
  extended: ({ kibana, strategy, id }) => kibana.originals[strategy].extend(id, '30d', {}, elsewhere),
};

describe("the cache's own polls", () => {
  it.each([
    ['ese', 'saved here', '8.12.2', 7],
    ['ese', 'saved on another node', '8.12.2', 7],
    ['ese', 'extended', '8.3.3', 30],
    ['esql_async', 'saved on another node', '9.4.0', 7],
    ['sql', 'extended', '8.12.2', 30],
    ['eql', 'extended', '8.12.2', 30],
  ])('keep the expiry of a search of %s that was %s, in Kibana %s', async (strategy, way, version, days) => {
    const { kibana, engine, panel, stats } = await scriptedKibana({ version });
    const open = engine.hold();
    const { id } = await kibana.send(REQUESTS[strategy] ?? panel(), { strategy, options: IN_SESSION });
    await WAYS[way]({ kibana, strategy, id });

    // The browser has left, so the next poll is the cache's.
    const search = kibana.asyncSearches.held.get(id);
    const { polls } = search;
    await until(() => search.polls > polls);
    const { keepAliveMs } = search;
    open();
    await until(async () => (await stats()).cache_size === 1);
    expect([keepAliveMs, kibana.asyncSearches.cancelled]).toEqual([days * DAY, []]);
  });
});
