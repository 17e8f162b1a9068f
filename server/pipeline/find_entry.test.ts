import { SECOND } from '../../common/duration';
import { settle } from '../../test/support/clock';
import { completeAnswer, deferred, pipelineWith } from '../../test/support/pipeline';
import { Answer } from '../cluster/answer';

const COUNT = { size: 0 };
const lastDay = ({ clock }) => ({
  size: 0,
  query: {
    range: {
      time: {
        gte: new Date(clock.now() - 86_400_000).toISOString(),
        lte: new Date(clock.now()).toISOString(),
      },
    },
  },
});

describe('after a refresh', () => {
  const start = (rule = {}) => {
    const rig = pipelineWith([{ id: 'all', ttl: '1m', ...rule }]);
    return { ...rig, refresh: (index = 'logs') => rig.store.purge({ index: [index] }, 'refresh') };
  };

  describe.each([
    ['without a window', () => COUNT, 0],
    ['with a sliding window', lastDay, SECOND],
  ])('an answer %s', (_name, bodyOf, checkedAgeMs) => {
    it.each([
      ['its data is unchanged', 'logs', 1, 'hit', 1],
      ['its data has changed', 'logs', 2, 'miss', 1],
      ['its data cannot be checked', 'logs', undefined, 'miss', 1],
      ['another index was refreshed', 'metrics', 2, 'hit', 0],
    ])('is checked at most once when %s', async (_case, index, version, status, probes) => {
      const rig = start();
      await rig.search(bodyOf(rig));
      rig.clock.advance(SECOND);
      rig.data.version = version;
      rig.refresh(index);
      rig.detector.fingerprint.mockClear();
      const { report } = await rig.search(bodyOf(rig));
      expect(report.status).toBe(status);
      if (status === 'hit') expect(report.age_ms).toBe(probes ? checkedAgeMs : SECOND);
      expect(await rig.statusOf(bodyOf(rig))).toBe('hit');
      expect(rig.detector.fingerprint).toHaveBeenCalledTimes(probes);
    });
  });

  it('an answer is not served while it is revalidated, but still covers an outage', async () => {
    const rig = start({ staleWhileRevalidate: '1h', staleIfError: '1h' });
    await rig.search(COUNT);
    rig.data.version = 2;
    rig.refresh();
    rig.upstream.mockRejectedValueOnce(new Error('down'));
    expect([await rig.statusOf(COUNT), await rig.statusOf(COUNT)]).toEqual(['stale', 'miss']);
    expect(rig.events.at(-1).missCause).toBe('changed');
  });

  it.each([
    ['is still running', false],
    ['has since ended', true],
  ])('nobody gets the answer of an earlier search that %s', async (_name, hasEnded) => {
    const rig = start();
    const slow = deferred();
    const finish = () => slow.resolve(Answer.fromValue({ ...completeAnswer, number: 'old' }));
    rig.upstream.mockReturnValueOnce(slow.promise);
    const earlier = rig.search(COUNT);
    await settle();
    rig.clock.advance(1);
    rig.data.version = 2;
    rig.refresh();
    if (hasEnded) await Promise.all([finish(), earlier]);
    const later = rig.search(COUNT);
    await settle();
    finish();
    await earlier;
    for (const outcome of [await later, await rig.search(COUNT)])
      expect(outcome.answer.value().number).toBe(2);
  });
});
