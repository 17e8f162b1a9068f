import { launchBrowser } from '../support/browser';
import { admin, cluster, installPlugin, kind, startHost } from './real_host';
import { describeColleagues } from './colleagues';
import { describeExact } from './exact';
import { describeSavedSessions } from './saved_sessions';
import { describeSecuredKibana } from './secured_kibana';
import { untilInHost, openViewer, subject } from './viewer';
import { addWeek, removeWeek, WEEK_DASHBOARD } from './week';

const LOGS = `${kind === 'osd' ? 'opensearch_dashboards' : 'kibana'}_sample_data_logs`;
const LAST_WEEK = '?_g=(time:(from:now-7d,to:now))';
const DASHBOARD_ID = 'edf84fe0-e1a0-11e7-b6d5-4dc382ef7f5b';
const DASHBOARD = `/app/dashboards#/view/${DASHBOARD_ID}${LAST_WEEK}`;
const PAGES = ['overview', 'rules', 'tester', 'entries', 'advice', 'settings'];
const CONTROL = subject('queryCacheViewerControl');

/** The host's own account may not write the log's index on a secured cluster. */
const SETTINGS = admin ? { requestLog: { cluster: { url: cluster.url, ...admin } } } : {};

let host, browser, viewer;

const setDarkMode = (value) =>
  host.http.request('POST', `/api/${kind === 'osd' ? 'opensearch-dashboards' : 'kibana'}/settings`, {
    changes: { 'theme:darkMode': value },
  });

/** By how much each counter grew during `action`. */
const counted = async (action) => {
  const before = await host.stats();
  await action();
  const after = await host.stats();
  const grown = (name) => after[`${name}_count`] - before[`${name}_count`];
  return { hits: grown('hit'), misses: grown('miss'), bypasses: grown('bypass'), topUps: grown('partial') };
};

const resetCache = async () => {
  await host.setRules(null);
  await host.api('PUT', 'settings', { viewerControl: null, requestLog: null });
  await host.api('POST', 'purge', {});
};

beforeAll(async () => {
  await installPlugin();
  host = await startHost(SETTINGS);
  browser = await launchBrowser();
  // Installing moves the sample's dates to this week.
  await host.http.request('POST', '/api/sample_data/logs');
  await addWeek(host);
  await setDarkMode(null);
  viewer = await openViewer(browser, host, admin);
});

beforeEach(resetCache);

afterEach(() => expect(viewer?.errors.splice(0) ?? []).toEqual([]));

afterAll(async () => {
  try {
    await browser?.close();
    if (host) await Promise.all([resetCache(), removeWeek(host)]);
  } finally {
    await host?.stop();
  }
});

describe('the admin API', () => {
  it('names the field of a bad rule, and changes nothing', async () => {
    const before = await host.api('GET', 'rules');
    const { status, body } = await host.http.send('PUT', '/api/query_cache/rules', {
      version: before.version,
      rules: [{ id: 'bad', ttl: 'soon' }],
    });
    expect([status, body.problems[0].field]).toEqual([400, 'rules[0].ttl']);
    expect(await host.api('GET', 'rules')).toEqual(before);
  });

  it('explains a search, and gives metrics as text', async () => {
    expect(await host.api('POST', 'explain', { index: LOGS, body: { size: 0 } })).toMatchObject({
      rule: 'aggregations',
    });
    const { headers, text } = await host.http.send('GET', '/api/query_cache/metrics');
    expect(headers['content-type']).toMatch(/^text\/plain/);
    expect(text).toContain('# TYPE');
  });
});

it("passes on the cluster's error", async () => {
  await expect(host.search({ index: LOGS, body: { size: 0, query: { no_such_query: {} } } })).rejects.toThrow(
    /answered 400.*no_such_query/,
  );
});

if (kind === 'kibana') {
  it.each([
    ['es', { index: LOGS, body: { size: 0 } }],
    ['sql', { query: `SELECT COUNT(*) FROM ${LOGS}` }],
    ['eql', { index: LOGS, body: { query: 'any where bytes > 0', size: 1, timestamp_field: 'timestamp' } }],
  ])('caches the %s strategy', async (strategy, params) => {
    await host.setRules([{ id: 'all', ttl: '5m' }]);
    const first = await host.search(params, { strategy });
    const second = await host.search(params, { strategy });
    expect([first.query_cache.status, second.query_cache.status]).toEqual(['miss', 'hit']);
    const result = (raw) => (raw.body ?? raw).hits ?? raw.rows;
    expect(result(second)).toEqual(result(first));
    expect(result(second)).toBeDefined();
  });
}

describeExact(() => ({ host, viewer }));

if (kind === 'kibana') describeSavedSessions(() => ({ host, viewer }));

if (kind === 'kibana' && admin) {
  describeSecuredKibana(() => ({ host, browser }));
  describeColleagues(() => ({ host, browser }));
}

describe('a dashboard on the last 7 days', () => {
  it('is refreshed from the cache and looks the same, until an administrator changes the rule', async () => {
    const opening = await counted(() => viewer.open(DASHBOARD));
    const first = await viewer.panelTexts();
    expect(opening.misses).toBeGreaterThanOrEqual(8);

    const rowOf = async () =>
      (await host.api('GET', 'breakdown?by=rule')).rows.find(({ id }) => id === 'aggregations');
    const refresh = await counted(viewer.refresh);
    expect(refresh.hits).toBeGreaterThanOrEqual(8);
    expect(await viewer.panelTexts()).toEqual(first);
    await viewer.screenshot('dashboard');

    const { rows } = await host.api('GET', 'breakdown?by=dashboard');
    expect(rows.map(({ dashboard }) => dashboard)).toContainEqual({
      id: DASHBOARD_ID,
      title: '[Logs] Web Traffic',
    });

    const manager = await openViewer(browser, host, admin);
    await manager.openApp();
    const shown = await manager.page.innerText(subject('queryCacheCounter-hit_count'));
    expect(Number(shown)).toBe((await host.stats()).hit_count);
    await manager.page.click(subject('queryCacheTab-rules'));
    await manager.page.getByRole('switch', { name: 'Enable aggregations' }).click();
    await untilInHost(async () => (await host.api('GET', 'rules')).source === 'saved');
    await manager.close();

    const hitsBefore = (await rowOf()).hit_count;
    expect((await counted(viewer.refresh)).bypasses).toBeGreaterThanOrEqual(8);
    expect((await rowOf()).hit_count).toBe(hitsBefore);
  });

  it('tells its viewer of cached answers, and refreshes without them', async () => {
    await viewer.open(DASHBOARD);
    const { hits, misses, bypasses } = await counted(viewer.refresh);
    await viewer.page.click(CONTROL);
    const total = hits + misses + bypasses;
    const share = hits === total ? `All ${total}` : `${hits} of ${total}`;
    const sentence = viewer.page.getByText('on this page came from the cache.');
    // Until the popover has opened, its text is there but hidden.
    await sentence.waitFor({ state: 'visible' });
    expect(await sentence.innerText()).toBe(`${share} answers on this page came from the cache.`);
    await viewer.screenshot('viewer-control');

    const forced = await counted(() =>
      viewer.searchBy(() => viewer.page.click(subject('queryCacheRefresh'))),
    );
    expect(forced).toMatchObject({ hits: 0, topUps: 0 });
    expect(forced.misses + forced.bypasses).toBe(total);
    expect(await viewer.page.locator(CONTROL).count()).toBe(0);

    expect((await counted(viewer.refresh)).hits).toBeGreaterThanOrEqual(8);
    expect(await viewer.page.locator(CONTROL).count()).toBe(1);
  });
});

it("can turn the viewer's control off", async () => {
  await host.api('PUT', 'settings', { viewerControl: false });
  await viewer.open(WEEK_DASHBOARD);
  expect((await counted(viewer.refresh)).hits).toBe(1);
  expect(await viewer.page.locator(CONTROL).count()).toBe(0);
});

it('recognises Discover', async () => {
  await host.setRules([{ id: 'only-discover', match: { app: ['discover', 'data-explorer'] }, ttl: '5m' }]);
  await viewer.open(`/app/discover#/${LAST_WEEK}&_a=(index:'90943e30-9a47-11e8-b64d-95841ca0b247')`);
  expect((await counted(viewer.refresh)).hits).toBeGreaterThanOrEqual(1);
  expect(await viewer.page.locator(CONTROL).count()).toBe(1);
  await viewer.screenshot('discover');
});

it.each(['light', 'dark'])('shows every page of the app in %s mode', async (mode) => {
  await setDarkMode(mode === 'dark');
  try {
    await viewer.open(WEEK_DASHBOARD);
    await viewer.refresh();
    await viewer.page.click(CONTROL);
    await viewer.screenshot(`dashboard-${mode}`);
    await viewer.openApp();
    for (const name of PAGES) {
      await viewer.page.click(subject(`queryCacheTab-${name}`));
      const page = await viewer.page.waitForSelector(subject(`queryCachePage-${name}`));
      await viewer.page.waitForSelector(subject('queryCacheLoading'), { state: 'detached' });
      await viewer.screenshot(`${name}-${mode}`);
      expect(await page.$('.euiErrorBoundary, [data-test-subj*="euiErrorBoundary"]')).toBeNull();
    }
    await viewer.page.goBack();
    await viewer.page.waitForSelector(subject('queryCachePage-advice'));
    await viewer.page.click(subject('queryCacheTab-rules'));
    await viewer.page.click(subject('queryCacheCreateRule'));
    await viewer.page.waitForSelector(subject('queryCacheSaveRule'));
    await viewer.screenshot(`editor-${mode}`);
    await viewer.page.keyboard.press('Escape');
  } finally {
    await setDarkMode(null);
  }
});

it('opens the monitoring dashboard with data', async () => {
  await cluster.send(
    'DELETE',
    `/query-cache-log-${new Date().toISOString().slice(0, 10).replaceAll('-', '.')}`,
  );
  await viewer.openApp('settings');
  await viewer.page.click(subject('queryCacheInstallMonitoring'));
  const link = await viewer.page.getAttribute(subject('queryCacheMonitoringLink'), 'href');
  await host.api('PUT', 'settings', { requestLog: { enabled: true, period: '1s' } });
  await viewer.open(WEEK_DASHBOARD);
  await viewer.refresh();
  await untilInHost(async () => {
    const { written, queued } = await host.api('GET', 'request_log');
    return written >= 4 && queued === 0;
  });
  await cluster.request('POST', '/query-cache-log-*/_refresh');

  await viewer.open(link);
  await viewer.screenshot('monitoring');
  const texts = await viewer.panelTexts();
  expect(texts.length).toBeGreaterThanOrEqual(4);
  expect(texts.filter((text) => /No results|error|Could not/i.test(text))).toEqual([]);
  expect(texts.join()).toContain('aggregations');
  expect(texts.find((text) => text.includes('Totals'))).toMatch(/[1-9]\d*\s+Searches/);
});

it('keeps its rules across a restart, and does not start with a bad setting', async () => {
  const rules = [{ id: 'kept', ttl: '7m' }];
  await host.setRules(rules);
  await viewer.go('/api/status');
  await host.stop();
  await installPlugin();
  await expect(startHost({ memory: { size: 'plenty' } })).rejects.toThrow(
    /query_cache\.memory\.size must be a size/,
  );
  host = await startHost(SETTINGS);
  expect((await host.api('GET', 'rules')).rules).toEqual(rules);
});
