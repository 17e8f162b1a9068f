import { BoundedMap } from '../../../common/bounded_map';
import { isServerSearchPath, REPORTS_HEADER } from '../../../common/host_protocol';
import type { Report } from '../../../common/outcome';
import type { HostRequest, HttpSetup } from './host_types';

/** Requests in progress. One whose client left never has a reply, and is forgotten in time. */
const MAX_REQUESTS = 1000;
/** Keeps the header below the limits of reverse proxies. */
const MAX_REPORTS = 40;

export type NoteReport = (request: HostRequest, report: Report) => void;

/** TSVB and Timelion do not pass `rawResponse` on, so their replies tell of the cache in a header. */
export const reportInHeader = (http: HttpSetup<unknown>): NoteReport => {
  const pending = new BoundedMap<string, Report[]>(MAX_REQUESTS);

  http.registerOnPreResponse((request, _response, toolkit) => {
    const reports = pending.get(request.uuid);
    if (!reports) return toolkit.next();
    pending.delete(request.uuid);
    const oldest = reports.sort((a, b) => b.age_ms - a.age_ms).slice(0, MAX_REPORTS);
    return toolkit.next({ headers: { [REPORTS_HEADER]: JSON.stringify(oldest) } });
  });

  return (request, { status, age_ms }) => {
    if (!isServerSearchPath(request.route.path)) return;
    pending.set(request.uuid, [...(pending.get(request.uuid) ?? []), { status, age_ms }]);
  };
};
