import * as v from 'valibot';
import { AdminError } from '../../common/admin_error';
import type { Api, ApiError, ApiRoute } from '../../common/api';
import { API_PRIVILEGES, DIMENSIONS, TIMELINE_RANGES } from '../../common/api';
import { InvalidInput, oneOf, parseWith, section } from '../../common/schema';
import { breakdownOf, mergeTables } from '../observability/statistics/breakdown';
import { indexList } from '../observability/statistics/index_filter';
import { metricsOf, PROMETHEUS_CONTENT_TYPE } from '../observability/statistics/prometheus';
import { statsOf } from '../observability/statistics/stats';
import { timelineOf } from '../observability/statistics/timeline';
import { parsePurgeRequest } from '../purge/request';
import type { Admin, AdminParts, AdminRequest, AdminResponse, AdminRoute } from './admin_contract';
import { listEntries } from './entries';
import { explain } from './explain';
import { frontEndNotices, healthOf } from './health';

export const ADMIN_ROUTES: readonly AdminRoute[] = Object.entries(API_PRIVILEGES).map(
  ([route, privilege]) => {
    const [method, path] = route.split(' ') as [AdminRoute['method'], string];
    return { method, path, privilege };
  },
);

type Handlers = {
  [Route in ApiRoute]: (request: AdminRequest) => Api[Route]['response'] | Promise<Api[Route]['response']>;
};

const statsQuery = section({
  index: v.optional(indexList),
  level: v.optional(oneOf(['cluster', 'indices'])),
});
const timelineQuery = section({ range: v.optional(oneOf(TIMELINE_RANGES), 'hour') });
const breakdownQuery = section({ by: oneOf(DIMENSIONS) });

const handlersOf = (parts: AdminParts): Handlers => {
  const { configuration, purges, fleet, recent, adviser, requestLog, host, node, clock } = parts;
  const nodeReports = async () => Object.values(await fleet.reports());
  return {
    'GET access': ({ canManage }) => ({ can_manage: canManage, host }),
    'GET viewer': () => ({ enabled: configuration.policy().settings.viewerControl }),
    'GET stats': async ({ query }) => {
      const asked = parseWith(statsQuery, query);
      return statsOf(await fleet.reports(), {
        ...asked,
        node: node.id,
        caching: configuration.policy().settings.caching,
      });
    },
    'GET timeline': async ({ query }) => {
      const { range } = parseWith(timelineQuery, query);
      return timelineOf(
        range,
        (await nodeReports()).flatMap(({ timelines }) => timelines[range]),
        clock.now(),
      );
    },
    'GET breakdown': async ({ query }) => {
      const { by } = parseWith(breakdownQuery, query);
      return breakdownOf(mergeTables((await nodeReports()).map(({ tables }) => tables[by])));
    },
    'GET health': async () => {
      const [reports, frontEnd] = await Promise.all([
        fleet.reports(),
        frontEndNotices(parts.clock, () => parts.notices?.()),
      ]);
      return healthOf(reports, node.id, frontEnd);
    },
    'GET metrics': () => {
      const { rules, settings } = configuration.policy();
      const active = settings.caching && rules !== undefined;
      return metricsOf(fleet.own(), {
        ruleIds: new Set(rules?.map(({ id }) => id)),
        active,
        requestLog: requestLog.status(),
      });
    },
    'GET rules': () => configuration.rules(),
    'PUT rules': async ({ body, caller }) =>
      configuration.saveRules(body, (await caller().catch(() => undefined))?.user),
    'GET settings': () => configuration.settings(),
    'PUT settings': ({ body }) => configuration.saveSettings(body),
    'GET settings/sources': () => configuration.sources(),
    'GET saved_state': () => configuration.savedState(),
    'GET entries': (request) => listEntries(request, parts),
    'POST purge': ({ body, query }) => {
      if (Object.keys(query).length > 0)
        throw new AdminError(400, 'A purge takes its conditions in the body, not in the URL.');
      if (body === undefined || body === null)
        throw new AdminError(400, 'A purge needs a body: {} purges everything.');
      return purges.submit(parsePurgeRequest(body));
    },
    'POST explain': (request) => explain(request, parts),
    'GET recent': ({ canManage }) => ({
      requests: recent.list().map((each) => (canManage ? each : { ...each, request: undefined })),
    }),
    'GET advice': async ({ canManage }) => {
      const { rules, version } = await configuration.rules();
      const { settings } = configuration.policy();
      const settingsPrefix = host.kind === 'proxy' ? '' : 'query_cache.';
      return adviser.advise({ rules, version, settings, settingsPrefix, canManage, now: clock.now() });
    },
    'GET request_log': () => requestLog.status(),
    'POST request_log/setup': ({ access }) => requestLog.setUp(access.asCaller),
  };
};

const refusal = (status: number, body: ApiError): AdminResponse => ({ status, body });

export const createAdmin = (parts: AdminParts): Admin => {
  const handlers: Partial<Record<string, (request: AdminRequest) => unknown>> = handlersOf(parts);
  return {
    async handle({ method, path }, request) {
      const route = `${method} ${path}`;
      const handler = handlers[route];
      if (!handler) return refusal(404, { message: `There is no route ${route}.` });
      if (API_PRIVILEGES[route as ApiRoute] === 'manage' && !request.canManage) {
        return refusal(403, { message: 'This needs the right to manage the cache.' });
      }
      try {
        if (API_PRIVILEGES[route as ApiRoute] !== 'none') await parts.pipeline.flush();
        // People add these out of habit from the engine's API.
        const { pretty: _pretty, human: _human, ...query } = request.query;
        const body = await handler({ ...request, query });
        return typeof body === 'string'
          ? { status: 200, body, contentType: PROMETHEUS_CONTENT_TYPE }
          : { status: 200, body };
      } catch (error) {
        if (error instanceof InvalidInput)
          return refusal(400, { message: error.message, problems: error.problems });
        if (error instanceof AdminError) return refusal(error.status, { message: error.message });
        parts.onFault(error);
        return refusal(500, { message: "The request failed inside the cache. The server's log says where." });
      }
    },
  };
};
