import type { IncomingHttpHeaders } from 'http';
import { splitList } from '../../common/pattern';
import type { Origin } from '../pipeline/call';
import { PRODUCT_ORIGIN_HEADER } from './http/headers';
import { decodePart } from './http/target';

const MAX_LABEL_LENGTH = 256;

const labelOf = (text: string | string[] | undefined): string | undefined =>
  typeof text === 'string' && text !== '' ? (decodePart(text) ?? text).slice(0, MAX_LABEL_LENGTH) : undefined;

interface ContextLevel {
  type?: string;
  name?: string;
  id?: string;
}

/** Kibana writes `<request id>;kibana:<type>:<name>:<id>;<type>:<name>:<id>`, from the outermost level inwards. */
const kibanaContext = ({ 'x-opaque-id': opaqueId }: IncomingHttpHeaders): ContextLevel[] => {
  const context = typeof opaqueId === 'string' ? opaqueId.split(';kibana:')[1] : undefined;
  return (context?.split(';') ?? []).map((level) => {
    const [type, name, id] = level.split(':').map(labelOf);
    return { type, name, id };
  });
};

const isDashboard = ({ type, name }: ContextLevel): boolean => type === 'dashboard' || name === 'dashboards';

const kibanaOrigin = (all: ContextLevel[]): Origin => {
  // Outer levels can be left over from an earlier page.
  const levels = all.slice(Math.max(0, all.map(({ type }) => type).lastIndexOf('application')));
  const app = levels[0]?.type === 'application' ? levels[0].name : undefined;
  const dashboard = levels.filter((level) => isDashboard(level) && level.id).pop()?.id;
  if (dashboard === undefined) return { app };
  const panel = levels.find((level) => !isDashboard(level) && level.id)?.id;
  return { app, dashboard: { id: dashboard }, panel: panel === undefined ? undefined : { id: panel } };
};

const grafanaOrigin = (headers: IncomingHttpHeaders): Origin | undefined => {
  const [dashboard, panel] = [labelOf(headers['x-dashboard-uid']), labelOf(headers['x-panel-id'])];
  if (dashboard === undefined)
    return headers['user-agent']?.startsWith('Grafana/') ? { app: 'grafana' } : undefined;
  return {
    app: 'grafana',
    dashboard: { id: dashboard, title: labelOf(headers['x-dashboard-title']) },
    // Panels are numbered within their dashboard.
    panel:
      panel === undefined
        ? undefined
        : { id: `${dashboard}/${panel}`, title: labelOf(headers['x-panel-title']) },
  };
};

/** The app, dashboard and panel, as far as Kibana's and Grafana's headers tell. */
export const originOf = (headers: IncomingHttpHeaders): Origin | undefined => {
  const levels = kibanaContext(headers);
  return levels.length > 0 ? kibanaOrigin(levels) : grafanaOrigin(headers);
};

/** Kibana's request id is `unknownId` when no browser asked. Alerts and reports run in its task manager. */
const KIBANA_BACKGROUND = /^unknownId\b|;(kibana:)?(task%20manager|alert):/;

export const isBackground = (headers: IncomingHttpHeaders): boolean =>
  headers.fromalert !== undefined ||
  headers['x-rule-uid'] !== undefined ||
  KIBANA_BACKGROUND.test(String(headers['x-opaque-id'] ?? ''));

const HOUSEKEEPING_INDEX =
  /^\.(kibana|opensearch_dashboards|reporting|tasks|security|apm-|async-search|fleet-)/;

/** Whether these are the indices in which a host keeps its own state. */
export const isHousekeeping = (index: string | undefined): boolean =>
  index !== undefined &&
  index.includes('.') &&
  splitList(index).some((name) => HOUSEKEEPING_INDEX.test(name));

export const isKibana = (headers: IncomingHttpHeaders): boolean =>
  headers[PRODUCT_ORIGIN_HEADER] === 'kibana';
