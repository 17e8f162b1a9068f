import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from 'yaml';
import { parseRules } from '../../common/rules';
import { parseSettings } from '../../common/settings';
import { ADMIN_ROUTES } from '../../server/admin/routes';
import { FIELDS } from '../../server/observability/request_log/fields';
import { parseOsdSettings } from '../../server/plugin/shared/settings';
import { parseProxySettings } from '../../server/proxy/settings';
import { startNode } from '../admin/cache_node';
import { openSearch } from '../support/engines';
import { startTestProxy } from '../support/proxy';

const ROOT = join(__dirname, '../..');
const read = (file: string) => readFileSync(join(ROOT, file), 'utf8');
const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const MANUAL = PAGES.map(read).join('\n');

const found = (text: string, pattern: RegExp) => [...text.matchAll(pattern)].map((match) => match[1]);
const examples = (page: string, language: string) =>
  found(read(page), new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'));
const anchorsOf = (page: string) =>
  found(read(page), /^#+ (.*)$/gm).map((title) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replace(/ /g, '-'),
  );

describe('the manual', () => {
  const yamlExamples = PAGES.flatMap((page) =>
    examples(page, 'yaml').map((text, at) => [page, at + 1, parse(text)]),
  );

  it.each(yamlExamples.filter(([, , value]) => !value.scrape_configs))(
    '%s: YAML example %d is valid',
    (_page, _number, value) => {
      const check = () => {
        if (Array.isArray(value)) return parseRules(value, []);
        return value.query_cache
          ? parseOsdSettings(value.query_cache)
          : parseProxySettings({ upstream: 'http://127.0.0.1:9200', ...value });
      };
      expect(check).not.toThrow();
    },
  );

  it('has API examples that the API accepts', async () => {
    const [rules, settings, explain] = examples('docs/api.md', 'json').map((text) => JSON.parse(text));
    const proxy = await startTestProxy({ upstream: openSearch.url });
    try {
      const admin = proxy.admin();
      const { version } = await admin.request('GET', '/rules');
      await admin.request('PUT', '/rules', { ...rules, version });
      expect(await admin.request('POST', '/explain', explain)).toMatchObject({
        cacheable: true,
        rule: 'everything',
        ttl: 30_000,
      });
      await admin.request('PUT', '/settings', settings);
      expect(await admin.request('GET', '/settings')).toMatchObject({
        memory: settings.memory,
        caching: true,
      });
    } finally {
      await proxy.close();
    }
  });

  it('names every metric and every field of the request log, whose example is read as written', async () => {
    const metrics = found(await (await startNode()).ask('GET metrics'), /^# TYPE query_cache_(\w+)/gm);
    expect(metrics).toContain('searches_total');
    const page = read('docs/monitoring.md');
    expect([...metrics, ...Object.keys(FIELDS)].filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
    const requestLog = parse(examples('docs/monitoring.md', 'yaml')[1]);
    expect(parseSettings(requestLog, {})).toMatchObject(requestLog);
  });

  it.each(PAGES)('%s links only to what exists', (page) => {
    const broken = found(read(page), /\]\((?!https?:)([^)]+)\)/g).filter((link) => {
      const [path, anchor] = link.split('#');
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
    });
    expect(broken).toEqual([]);
  });

  it('names only npm scripts and benchmarks that exist', () => {
    expect(Object.keys(JSON.parse(read('package.json')).scripts)).toEqual(
      expect.arrayContaining(found(MANUAL, /npm run ([\w:-]+)/g)),
    );
    const benchmarks = found(MANUAL, /npm run bench -- (?:--quick )?([a-z_]+)/g);
    expect(benchmarks.filter((name) => !existsSync(join(ROOT, 'bench', `${name}.ts`)))).toEqual([]);
  });

  it('lists every page in the README, every route, and every setting that has a default', () => {
    expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
    expect(
      ADMIN_ROUTES.filter(({ method, path }) => !read('docs/api.md').includes(`\`${method} ${path}\``)),
    ).toEqual([]);
    const keysOf = (value) =>
      value?.constructor === Object
        ? Object.entries(value).flatMap(([key, member]) => [key, ...keysOf(member)])
        : [];
    const defaults = [parseOsdSettings({}), parseProxySettings({ upstream: 'http://127.0.0.1:9200' })];
    expect(defaults.flatMap(keysOf).filter((key) => !new RegExp(`[\`.]${key}[\`.]`).test(MANUAL))).toEqual(
      [],
    );
  });
});
