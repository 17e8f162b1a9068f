import { cacheFor, panel } from '../../../test/support/pipeline';

describe('when the cache fails', () => {
  it.each(['get', 'mark', 'record', 'recordHit'])(
    'in %s, the front end searches, and the log holds no query',
    async (method) => {
      const { statusOf, store, logger, events } = cacheFor();
      await statusOf(panel);
      jest.spyOn(method === 'record' ? store.admission : store, method).mockImplementation(() => {
        throw new Error('near "bytes"');
      });
      expect(await statusOf(panel)).toBe('error');
      expect(logger.lines).toEqual([expect.not.stringContaining('bytes')]);
      expect(events.map(({ status }) => status)).toEqual(['miss', 'bypass']);
    },
  );
});
