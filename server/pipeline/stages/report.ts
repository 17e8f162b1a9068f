import type { Call } from '../call';
import type { Dependencies, Handler, Stage } from '../stage';

/** One event for each search. That of a stale answer waits for the revalidation, whose cost it carries. */
export const report =
  ({ clock, onSearch }: Dependencies): Stage<Handler<Call>> =>
  (next) =>
  async (call) => {
    const startedAt = clock.monotonic();
    const result = await next(call);
    const { search, caller } = call;
    const event = { search, caller, index: search.query.index, ...result.event };
    if (result.type === 'bypassed') onSearch(event);
    else if (result.type === 'answered' && result.revalidation)
      void result.revalidation.then((cost) => onSearch({ ...event, ...cost }));
    else onSearch({ ...event, durationMs: clock.monotonic() - startedAt });
    return result;
  };
