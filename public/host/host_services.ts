import { API_PREFIX } from '../../common/host_protocol';
import type { AppHost } from '../app/app_host';
import type { HostKind, Http, HttpReply } from './host_types';

/** What OSD's links call the two tenants that have reserved names. */
const TENANTS_IN_LINKS = new Map([
  ['global_tenant', 'global'],
  ['__user__', 'private'],
]);

interface ImportResult {
  success?: boolean;
  errors?: Array<{ type: string; id: string; error?: { type?: string } }>;
}

/** The parts of `AppHost` that go through the host's HTTP service. */
export const hostServices = (
  kind: HostKind,
  http: Http,
): Required<Pick<AppHost, 'request' | 'dashboardUrl' | 'importSavedObjects'>> => ({
  async request({ method, path, query, body }) {
    const reply = await http
      .fetch(API_PREFIX + path, {
        method,
        query,
        ...(method !== 'GET' && { body: JSON.stringify(body ?? {}) }),
        asResponse: true,
      })
      .catch((error: HttpReply) => {
        if (!error?.response) throw error;
        return error;
      });
    return { status: reply.response?.status ?? 200, body: reply.body };
  },

  dashboardUrl(id, space) {
    const view = `#/view/${encodeURIComponent(id)}`;
    if (space === undefined) return http.basePath.prepend(`/app/dashboards${view}`);
    const root = http.basePath.serverBasePath;
    if (kind === 'osd') {
      return `${root}/app/dashboards?security_tenant=${encodeURIComponent(TENANTS_IN_LINKS.get(space) ?? space)}${view}`;
    }
    return `${root}${space === 'default' ? '' : `/s/${encodeURIComponent(space)}`}/app/dashboards${view}`;
  },

  async importSavedObjects(ndjson) {
    const form = new FormData();
    form.append('file', new File([ndjson], 'query_cache.ndjson'));
    const reply = await http.fetch('/api/saved_objects/_import', {
      method: 'POST',
      query: { overwrite: 'true' },
      // The browser sets it, with the form's boundary.
      headers: { 'Content-Type': undefined },
      body: form,
      asResponse: true,
    });
    const { success, errors = [] } = reply.body as ImportResult;
    if (success) return;
    const failed = errors.map(({ type, id, error }) => `${type} ${id} (${error?.type})`);
    throw new Error(`The host could not import ${failed.join(', ')}`);
  },
});
