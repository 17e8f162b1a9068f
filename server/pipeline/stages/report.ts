import type { Call } from '../call';
import type { Dependencies, Handler, Stage } from '../stage';

/** One event for each search. It waits for the write or the revalidation that outlasts the answer. */
export const report =
  ({ clock, onSearch }: Dependencies): Stage<Handler<Call>> =>
  (next) =>
  async (call) => {
    const startedAt = clock.monotonic();
    const result = await next(call);
    const { search, caller } = call;
    const event = { search, caller, index: search.query.index, ...result.event };
    if (result.type !== 'bypassed') event.durationMs = clock.monotonic() - startedAt;
    if (result.type === 'answered' && result.rest)
      void result.rest.then((rest) => onSearch({ ...event, ...rest }));
    else onSearch(event);
    return result;
  };
