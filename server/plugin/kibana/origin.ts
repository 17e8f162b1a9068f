import { isObject } from '../../json/json';
import type { Origin } from '../../pipeline/call';
import type { Fields, HostRequest } from '../shared/host_types';
import { decodeHeader, labelOf, pageOrigin } from '../shared/origin';

/** Kibana nests three or four. */
const MAX_LEVELS = 16;

const levelsOf = (context: unknown): Fields[] => {
  const levels: Fields[] = [];
  for (let level = context; isObject(level) && levels.length < MAX_LEVELS; level = level.child)
    levels.push(level);
  return levels;
};

const isDashboard = ({ name, type }: Fields): boolean => name === 'dashboards' || type === 'dashboard';

/**
 * Reads app, dashboard and panel from an execution context. Its outer levels can be left over from an earlier
 * page, so reading starts at the innermost level that describes a page.
 */
export const originOf = (context: unknown, http: HostRequest): Origin => {
  const all = levelsOf(context ?? decodeHeader(http.headers['x-kbn-context']));
  const start = all.map(({ type, page }) => type === 'application' && page !== undefined).lastIndexOf(true);
  const levels = all.slice(Math.max(start, 0));
  const page = pageOrigin(http);
  const app = (levels[0]?.type === 'application' ? labelOf(levels[0].name) : undefined) ?? page.app;

  const dashboards = levels.filter(isDashboard);
  const id = dashboards
    .map((level) => labelOf(level.id))
    .filter(Boolean)
    .pop();
  if (id === undefined) return { ...page, app };
  const named = dashboards
    .filter((level) => (level.id ?? id) === id)
    .map((level) => labelOf(level.description));
  const title = named.filter(Boolean).pop() ?? (page.dashboard?.id === id ? page.dashboard.title : undefined);

  const panel = levels.find((level) => !isDashboard(level) && labelOf(level.id));
  return {
    app,
    dashboard: { id, title },
    ...(panel && { panel: { id: String(labelOf(panel.id)), title: labelOf(panel.description) } }),
  };
};
