import { MINUTE } from '../../common/duration';
import { manualClock } from '../../test/support/clock';
import { recordingLogger } from '../../test/support/logger';
import { ProbeAccount } from './probe_account';

it('asks once a minute, follows a change of password, and learns nothing from an outage', async () => {
  const [clock, logger, request] = [manualClock(), recordingLogger(), jest.fn()];
  const account = new ProbeAccount({ path: '/eu', asServer: { id: 'probe', request } }, clock, logger);
  const isRefusedAfter = async (millis, status) => {
    clock.advance(millis);
    request.mockImplementation(async () => (status ? { status } : Promise.reject(new Error('Unreachable'))));
    return (await account.notices()).length > 0;
  };
  expect([
    await isRefusedAfter(0, 200),
    await isRefusedAfter(MINUTE - 1, 401),
    await isRefusedAfter(1, 401),
    await isRefusedAfter(MINUTE, undefined),
    await isRefusedAfter(0, 503),
    await isRefusedAfter(0, 401),
    await isRefusedAfter(MINUTE, 403),
  ]).toEqual([false, false, true, true, true, true, false]);
  expect(request).toHaveBeenCalledTimes(6);
  expect(logger.lines).toHaveLength(1);
});
