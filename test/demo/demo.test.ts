import { join } from 'node:path';
import { startCommand } from '../support/command';
import { createClient, openSearch } from '../support/engines';

const START_LIMIT = 600_000;

const start = (args, variables = {}) =>
  startCommand(process.execPath, ['scripts/run.js', 'start', ...args], {
    cwd: join(__dirname, '../..'),
    env: { ...process.env, ...variables },
  });

describe('npm start', () => {
  it(
    'runs an engine, the proxy and simulated dashboards, and leaves nothing after Ctrl-C',
    async () => {
      const demo = start(['--port', '0', '--documents', '2000']);
      const urlAfter = async (label) => (await demo.printed(new RegExp(`${label}: +(\\S+)\\s`)))[1];
      let urls;
      try {
        urls = [await urlAfter('Open the app'), await urlAfter('The cluster')];
        await demo.printed(/traffic is simulated/);
        await demo.printed(/\d+ ms +\d+ ms +[\d.]+x +12 of 12 panels/);
        expect((await createClient(urls[0]).send('GET', '')).text).toContain('<title>Query Cache</title>');
        const { count } = await createClient(urls[1]).request('GET', '/web-logs/_count');
        expect(count).toBeGreaterThanOrEqual(1999);
      } finally {
        demo.signal('SIGINT');
      }
      expect((await demo.ended).status).toBe(0);
      for (const url of urls) await expect(createClient(url).send('GET', '')).rejects.toThrow('ECONNREFUSED');
    },
    START_LIMIT,
  );

  it.each([
    ['no Java', [], { QUERY_CACHE_JAVA_HOME: __dirname }, /needs Java 17.*--upstream URL/s],
    ['a port in use', ['--port', new URL(openSearch.url).port], {}, /Port \d+ is not free/],
    ['a misspelt option', ['--prot', '1'], {}, /no option --prot/],
    ['options that npm kept', [], { npm_config_upstream: openSearch.url }, /npm start -- --upstream/],
  ])('says what to do about %s', async (_name, args, variables, message) => {
    expect(await start(args, variables).ended).toEqual({ status: 1, output: expect.stringMatching(message) });
  });
});
