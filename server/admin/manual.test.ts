import { readFileSync } from 'fs';
import { join } from 'path';
import { parse } from 'yaml';
import { parseSettings } from '../../common/settings';
import { startNode } from '../../test/admin/cache_node';
import { FIELDS } from '../observability/request_log/fields';
import { ADMIN_ROUTES } from './routes';

const page = (name) => readFileSync(join(__dirname, '../../../docs', name), 'utf8');
const [api, monitoring] = [page('api.md'), page('monitoring.md')];
const examples = (text, language) =>
  [...text.matchAll(new RegExp(`\`\`\`${language}\n([^\`]*)`, 'g'))].map(([, code]) => parse(code));
const missingFrom = (text, names) => names.filter((name) => !text.includes(`\`${name}\``));

it('names every route, metric and field of the request log', async () => {
  const metrics = [
    ...(await (await startNode()).ask('GET metrics')).matchAll(/^# TYPE query_cache_(\w+)/gm),
  ].map(([, name]) => name);
  expect(metrics).toContain('searches_total');
  expect(
    missingFrom(
      api,
      ADMIN_ROUTES.map(({ method, path }) => `${method} ${path}`),
    ),
  ).toEqual([]);
  expect(missingFrom(monitoring, [...metrics, ...Object.keys(FIELDS)])).toEqual([]);
});

it('has examples that work', async () => {
  const node = await startNode();
  const [rules, settings, search] = examples(api, 'json');
  await node.saveRules(rules.rules);
  expect(await node.ask('PUT settings', { body: settings })).toMatchObject({
    memory: settings.memory,
    caching: true,
  });
  expect(await node.ask('POST explain', { body: search })).toMatchObject({ cacheable: true, ttl: 30_000 });
  const [, requestLog] = examples(monitoring, 'yaml');
  expect(parseSettings(requestLog, {})).toMatchObject(requestLog);
});
