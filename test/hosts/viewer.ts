import { mkdirSync } from 'node:fs';
import { API_PREFIX, isBrowserSearchPath, isServerSearchPath } from '../../common/host_protocol';
import { until } from '../support/until';
import { kind } from './real_host';

const SCREENSHOTS = 'build/screenshots';
/** Longer than the pause between two polls, and than the one that ends a round of searches in OSD. */
const QUIET_MS = 3000;

export const subject = (name) => `[data-test-subj="${name}"]`;

/** A real host is slow, and shares the cores with the browser that asks. */
export const untilInHost = (read) => until(read, 480_000, 500);

/** Runs in the page. The sample's map stays undrawn, since it needs a tile service. */
const isIdleAndDrawn = async () => {
  for (let turn = 0; turn < 10; turn++) await new Promise((resolve) => requestIdleCallback(resolve));
  const undrawn = document.querySelectorAll('[data-shared-item][data-render-complete="false"]');
  if (document.querySelector('[data-test-subj^="queryCache"] :is(.euiIcon-isLoading, [data-is-loading])'))
    return false;
  return undrawn.length <= (document.title.includes('Web Traffic') ? 1 : 0);
};

/** A person at a browser, signed in as `user` if there is one. */
export const openViewer = async (browser, host, user) => {
  const context = await browser.newContext({
    viewport: { width: 1440, height: 1800 },
    timezoneId: 'America/New_York',
    reducedMotion: 'reduce',
  });
  // Without a graphics card, the sample's map would take most of the processor.
  await context.addInitScript(() => {
    const { getContext } = HTMLCanvasElement.prototype;
    HTMLCanvasElement.prototype.getContext = function (type, ...rest) {
      return type.includes('webgl') ? null : getContext.call(this, type, ...rest);
    };
  });
  const page = await context.newPage();
  page.setDefaultTimeout(180_000);

  /** The hosts log errors of their own, so only those from the plugin's bundles or routes are kept. */
  const errors = [];
  const note = (text) => /\/plugin\/queryCache\/|\/api\/query_cache\//.test(text) && errors.push(text);
  page.on('pageerror', (error) => note(`${error.message} ${error.stack}`));
  page.on(
    'console',
    (message) => message.type() === 'error' && note(`${message.text()} ${message.location().url}`),
  );

  const searching = new Set();
  let searches = 0;
  let activeAt = 0;
  page.on('request', (request) => {
    const path = new URL(request.url()).pathname;
    if (!isBrowserSearchPath(path) && !isServerSearchPath(path)) return;
    searching.add(request);
    searches += 1;
  });
  for (const event of ['requestfinished', 'requestfailed']) {
    page.on(event, (request) => searching.delete(request) && (activeAt = Date.now()));
  }

  const asking = new Set();
  page.on('request', (request) => request.url().includes(API_PREFIX) && asking.add(request));
  for (const event of ['requestfinished', 'requestfailed'])
    page.on(event, (request) => asking.delete(request));

  /** Does something that makes the page search, and waits until the searches have ended and are drawn. */
  const searchBy = async (action) => {
    const before = searches;
    await action();
    const isQuiet = () => searches > before && searching.size === 0 && Date.now() - activeAt > QUIET_MS;
    // On a busy machine the page may be quiet only because it has not got round to its next search.
    await untilInHost(async () => isQuiet() && (await page.evaluate(isIdleAndDrawn)) && isQuiet());
  };

  const go = async (path) => {
    await page.goto('about:blank');
    searching.clear();
    asking.clear();
    await page.goto(host.url + path);
  };

  if (user) {
    await page.goto(`${host.url}/login?next=/app/management`);
    await page.fill(subject('loginUsername'), user.username);
    await page.fill(subject('loginPassword'), user.password);
    await page.click(subject('loginSubmit'));
    await page.waitForURL((url) => !url.pathname.startsWith('/login'));
  }

  return {
    page,
    errors,
    go,
    searchBy,
    open: (path) => searchBy(() => go(path)),
    refresh: () => searchBy(() => page.click(subject('querySubmitButton'))),
    async openApp(name = 'overview') {
      await go(`/app/management/${kind === 'osd' ? 'opensearch-dashboards' : 'kibana'}/queryCache/${name}`);
      await page.waitForSelector(subject(`queryCachePage-${name}`));
      await page.waitForSelector(subject('queryCacheLoading'), { state: 'detached' });
    },
    /** What each panel says. */
    panelTexts: () => page.locator(subject('embeddablePanel')).allInnerTexts(),
    async screenshot(name) {
      await untilInHost(async () => asking.size === 0 && (await page.evaluate(isIdleAndDrawn)));
      mkdirSync(SCREENSHOTS, { recursive: true });
      await page.screenshot({
        path: `${SCREENSHOTS}/${kind}-${host.version}-${name}.png`,
        animations: 'disabled',
      });
    },
    close: () => context.close(),
  };
};
