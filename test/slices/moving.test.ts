import { SECURED_ENGINES } from '../support/restricted_users';
import { compareWhileWriting, TIME_LIMIT_MS } from './moving_run';

describe.each(SECURED_ENGINES)('exact through the proxy on %s', (name, start) => {
  let engine;
  beforeAll(async () => (engine = await start()));
  afterAll(() => engine.stop());

  it(
    'gives each user a state that each shard had, while documents and indices change',
    async () => {
      expect((await compareWhileWriting(name, engine)).wrong).toEqual([]);
    },
    TIME_LIMIT_MS,
  );

  it(
    'merges 95% of repeats beside a writer that only appends',
    async () => {
      const { wrong, repeats } = await compareWhileWriting(name, engine, { onlyAppends: true });
      expect(wrong).toEqual([]);
      expect(repeats.merged / (repeats.merged + repeats.whole)).toBeGreaterThanOrEqual(0.95);
    },
    TIME_LIMIT_MS,
  );
});
