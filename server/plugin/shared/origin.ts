import { ORIGIN_HEADER } from '../../../common/host_protocol';
import { objectOf } from '../../json/json';
import type { Origin } from '../../pipeline/call';
import type { HostRequest } from './host_types';

const MAX_LABEL_LENGTH = 256;

/** Text from the client, cut to a length that statistics can hold. */
export const labelOf = (value: unknown): string | undefined =>
  typeof value === 'string' && value !== '' ? value.slice(0, MAX_LABEL_LENGTH) : undefined;

/** The object in a header that holds URI-encoded JSON, or an empty one. */
export const decodeHeader = (header: unknown): Record<string, unknown> => {
  if (typeof header !== 'string') return {};
  try {
    return objectOf(JSON.parse(decodeURIComponent(header)));
  } catch {
    return {};
  }
};

/** What our browser code says of the page. Failing that, the Referer names the app, but no dashboard. */
export const pageOrigin = ({ headers }: HostRequest): Origin => {
  const said = decodeHeader(headers[ORIGIN_HEADER]);
  const app = labelOf(said.app) ?? labelOf(/\/app\/([\w-]+)/.exec(String(headers.referer))?.[1]);
  const dashboard = objectOf(said.dashboard);
  const id = labelOf(dashboard.id);
  return { app, ...(id && { dashboard: { id, title: labelOf(dashboard.title) } }) };
};
