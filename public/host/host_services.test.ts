import { hostServices } from './host_services';

const http = (fetch) => ({
  fetch,
  basePath: { serverBasePath: '/base', prepend: (path) => `/base/s/here${path}` },
});

it.each([
  ['kibana', undefined, '/base/s/here/app/dashboards#/view/a%2Fb'],
  ['kibana', 'default', '/base/app/dashboards#/view/a%2Fb'],
  ['kibana', 'sales', '/base/s/sales/app/dashboards#/view/a%2Fb'],
  ['osd', 'global_tenant', '/base/app/dashboards?security_tenant=global#/view/a%2Fb'],
  ['osd', 'R&D', '/base/app/dashboards?security_tenant=R%26D#/view/a%2Fb'],
])('links to a dashboard of %s in %s', (kind, space, url) => {
  expect(hostServices(kind, http()).dashboardUrl('a/b', space)).toBe(url);
});

it('resolves for an error status, and rejects when there is no reply', async () => {
  const failing = (error) =>
    hostServices(
      'kibana',
      http(() => Promise.reject(error)),
    ).request({ method: 'GET', path: 'stats' });
  expect(await failing({ response: { status: 409 }, body: { message: 'Stale' } })).toEqual({
    status: 409,
    body: { message: 'Stale' },
  });
  await expect(failing(new Error('Offline'))).rejects.toThrow('Offline');
});

it('names what an import left out', async () => {
  const body = {
    success: false,
    errors: [{ type: 'dashboard', id: 'd', error: { type: 'missing_references' } }],
  };
  await expect(
    hostServices(
      'osd',
      http(async () => ({ body })),
    ).importSavedObjects(''),
  ).rejects.toThrow('dashboard d (missing_references)');
});
