/** Calls of the shapes that Kibana makes, and a stand-in that is stopped after each test. */

import { manualClock } from './clock';
import { startKibana } from './kibana';
import { scriptedEngine } from './kibana_and_osd';
import { histogramBody } from './panels';

export const DASHBOARD_CONTEXT = {
  type: 'application',
  name: 'dashboards',
  url: '/app/dashboards',
  page: 'app',
  id: 'web',
};

export const LENS_CONTEXT = {
  ...DASHBOARD_CONTEXT,
  child: {
    ...DASHBOARD_CONTEXT,
    description: 'Web traffic',
    child: { type: 'lens', name: 'lnsXY', id: 'visits', description: 'Visits' },
  },
};

export const IN_SESSION = { sessionId: 'session-1', isRestore: false, isStored: false };

export const CACHE_ALL = { rules: [{ id: 'all', ttl: '5m' }] };

const running = [];
afterEach(() => Promise.all(running.splice(0).map((host) => host.stop())));

export const stoppedAfterTest = (host) => {
  running.push(host);
  return host;
};

export const scriptedKibana = async ({ security = false, ...options } = {}) => {
  const clock = manualClock();
  const engine = options.engine ?? scriptedEngine({ security: security ? 'elasticsearch' : 'none' });
  const kibana = stoppedAfterTest(
    await startKibana({ engine, clock, security, waitMs: 20, settings: CACHE_ALL, ...options }),
  );
  const panel = (params = {}) => ({
    params: { index: 'logs', body: histogramBody(clock.now()), preference: clock.now(), ...params },
  });
  const stats = async () => (await kibana.api('GET', 'stats')).body;
  return { kibana, engine, clock, panel, stats };
};

export const reportOf = ({ rawResponse }) => rawResponse.query_cache;
export const statusOf = (response) => reportOf(response)?.status;
export const serialOf = ({ rawResponse }) => rawResponse.aggregations.serial.value;
