import { build } from 'esbuild';
import { button, openPage, see, seriousFindings } from './app_page';

const HOST_PAGE = `
  import { EuiProvider } from '@elastic/eui';
  import React from 'react';
  import { createRoot } from 'react-dom/client';
  import { ViewerControl } from '../../public/viewer';
  const root = createRoot(document.querySelector('main'));
  window.show = (props) => root.render(
    <EuiProvider>{props.cached}<ViewerControl {...props} onRefresh={() => show({ ...props, cached: 0 })} /></EuiProvider>,
  );`;

it('tells a viewer how old the cached answers are, and refreshes from the keyboard', async () => {
  const { outputFiles } = await build({
    stdin: { contents: HOST_PAGE, loader: 'tsx', resolveDir: __dirname },
    define: { 'process.env.NODE_ENV': '"production"', global: 'globalThis' },
    bundle: true,
    write: false,
  });
  const page = await openPage('about:blank');
  await page.setContent('<html lang="en"><title>Dashboard</title><main></main>');
  await page.clock.setFixedTime(42_000);
  await page.addScriptTag({ content: outputFiles[0].text });
  await page.evaluate(() => window.show({ total: 12, cached: 9, oldestAt: 0 }));
  await see(page, 'Cached, 42 s old');
  await page.clock.setFixedTime(130_000);

  await button(page, 'Cached, 2 min old. Show details').press('Enter');
  await see(page, '9 of 12 answers on this page came from the cache.');
  expect(await seriousFindings(page)).toEqual([]);
  await button(page, 'Refresh without the cache').press('Enter');
  await page.getByText('Cached,').waitFor({ state: 'detached' });
  expect(await page.locator('main').innerText()).toBe('0');
});
