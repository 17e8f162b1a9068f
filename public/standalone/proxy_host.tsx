import { EuiProvider, useEuiTheme } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import { createRoot } from 'react-dom/client';
import type { AppHost } from '../app';

/** The page loads no fonts, so it takes the system's where the theme's own is not installed. */
const THEME_CHANGES = {
  font: { family: "Inter, -apple-system, BlinkMacSystemFont, 'Segoe UI', Helvetica, Arial, sans-serif" },
};

const Page = ({ children }: { children: ReactElement }): ReactElement => (
  <main style={{ minHeight: '100vh', background: useEuiTheme().euiTheme.colors.backgroundBasePlain }}>
    <div style={{ maxWidth: 1280, margin: '0 auto', padding: 24 }}>{children}</div>
  </main>
);

const request: AppHost['request'] = async ({ method, path, query, body }) => {
  // Built from the page's own path: it may be behind a prefix, and fetch refuses an address with credentials.
  const url = new URL(`api/${path}`, window.location.origin + window.location.pathname);
  url.search = new URLSearchParams(query).toString();
  const response = await fetch(url, {
    method,
    cache: 'no-store',
    ...(method !== 'GET' && {
      headers: { 'content-type': 'application/json', 'kbn-xsrf': 'true' },
      body: JSON.stringify(body ?? {}),
    }),
  });
  return { status: response.status, body: await response.json().catch(() => undefined) };
};

const location: AppHost['location'] = {
  page: () => window.location.hash.replace(/^#\/?/, ''),
  go: (page) => {
    window.location.hash = `/${page}`;
  },
  listen: (listener) => {
    window.addEventListener('hashchange', listener);
    return () => window.removeEventListener('hashchange', listener);
  },
};

export const createProxyHost = (darkMode: boolean): AppHost => ({
  kind: 'proxy',
  darkMode,
  request,
  location,
  render: (app, element) => {
    document.documentElement.style.colorScheme = darkMode ? 'dark' : 'light';
    const root = createRoot(element);
    root.render(
      <EuiProvider colorMode={darkMode ? 'dark' : 'light'} modify={THEME_CHANGES}>
        <Page>{app}</Page>
      </EuiProvider>,
    );
    return () => root.unmount();
  },
});
