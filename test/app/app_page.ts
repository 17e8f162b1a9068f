import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import axe from 'axe-core';
import { API_PRIVILEGES } from '../../common/api';
import { buildPage } from '../../scripts/bundle';
import { startNode } from '../admin/cache_node';
import { launchBrowser } from '../support/browser';

const TIMEOUT_MS = 60_000;

let browser;
let pageFolder;
const cleanUps = [];

beforeAll(async () => {
  [browser, pageFolder] = await Promise.all([launchBrowser(), buildPage()]);
});
afterEach(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});
afterAll(() => browser?.close());

/**
 * Opens a page, and fails the test if it throws or logs an error other than a refused request.
 * With `canSkipTime`, `page.clock.fastForward` saves the wait for the page's next poll.
 */
export const openPage = async (url: string, { canSkipTime = false, ...options } = {}) => {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 900 },
    reducedMotion: 'reduce',
    ...options,
  });
  context.setDefaultTimeout(TIMEOUT_MS);
  const page = await context.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => {
    if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
      errors.push(message.text());
  });
  cleanUps.push(async () => {
    await context.close();
    expect(errors).toEqual([]);
  });
  if (canSkipTime) await page.clock.install();
  await page.goto(url);
  return page;
};

/**
 * The proxy's page over the real core, behind a server that stands in for a host. Unlike the proxy, it has
 * users who may only read, and searches that name their dashboard.
 */
export const startApp = async (options = {}) => {
  const node = await startNode(options);
  const server = { privilege: 'manage', down: false };
  const answer = async (request) => {
    const { pathname, searchParams } = new URL(request.url, 'http://localhost');
    if (!pathname.startsWith('/api/')) {
      return {
        status: 200,
        body: await readFile(join(pageFolder, pathname === '/app.js' ? 'app.js' : 'index.html')),
      };
    }
    const route = `${request.method} ${pathname.slice('/api/'.length)}`;
    const canManage = server.privilege === 'manage';
    if (server.down) return { status: 503, body: { message: 'The server is restarting.' } };
    if (!canManage && API_PRIVILEGES[route] !== server.privilege)
      return { status: 403, body: { message: 'Forbidden' } };
    const body = request.method === 'GET' ? undefined : await json(request);
    return node.call(route, { query: Object.fromEntries(searchParams), body, canManage });
  };
  const http = createServer(async (request, response) => {
    const { status, body } = await answer(request);
    response.writeHead(status).end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
  await new Promise((resolve) => http.listen(0, '127.0.0.1', resolve));
  cleanUps.push(() => http.close().closeAllConnections());
  return {
    ...node,
    server,
    rules: async () => (await node.ask('GET rules')).rules,
    open: (name: string, browserOptions = {}) =>
      openPage(`http://127.0.0.1:${http.address().port}/#/${name}`, browserOptions),
  };
};

export const button = (within, name: string | RegExp) => within.getByRole('button', { name, exact: true });
export const field = (within, label: string) => within.getByLabel(label, { exact: true });
export const subject = (within, name: string) => within.locator(`[data-test-subj="${name}"]`);

/** Waits until the text is on the screen. */
export const see = (within, text: string | RegExp) =>
  within.getByText(text).filter({ visible: true }).first().waitFor();

export const goTo = async (page, tab: string) => {
  await page.getByRole('tab', { name: tab }).click();
  await page.getByRole('tabpanel', { name: tab }).waitFor();
  await page.waitForFunction(() => !document.querySelector('[data-test-subj=queryCacheLoading]'));
};

/** What axe rates serious or critical, once nothing is fading in. */
export const seriousFindings = async (page) => {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  return page.evaluate(async () => {
    const ending = document.getAnimations().filter(({ effect }) => effect.getComputedTiming().endTime < 2000);
    await Promise.allSettled(ending.map(({ finished }) => finished));
    const { violations } = await window.axe.run({ resultTypes: ['violations'] });
    return violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .flatMap(({ id, nodes }) =>
        nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
      );
  });
};
