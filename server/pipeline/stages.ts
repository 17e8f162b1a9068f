import type { Call } from './call';
import type { Dependencies, Handler } from './stage';
import { chain } from './stage';
import { failOpen } from './stages/fail_open';
import { limitMemory } from './stages/limit_memory';
import { lookUp } from './stages/look_up';
import { plan } from './stages/plan';
import { report } from './stages/report';
import { serveStale } from './stages/serve_stale';
import { singleFlight } from './stages/single_flight';
import { slice } from './stages/slice';
import { store } from './stages/store';
import { searchUpstream } from './stages/upstream';

/** The way of a search. Each stage answers by itself, or hands on to the next and sees what comes back. */
export const createStages = (dependencies: Dependencies): Handler<Call> =>
  chain(report(dependencies)) // Tells statistics, logs and listeners how the search ended.
    .wrap(failOpen(dependencies)) // Turns any fault of the cache into a bypass.
    .wrap(limitMemory(dependencies)) // Bypasses what does not fit into memory.inFlight.
    .wrap(plan(dependencies)) // Chooses the rule, and makes the key.
    .wrap(lookUp(dependencies)) // Answers from an entry that is within its TTL, or whose data has not changed.
    .wrap(serveStale(dependencies)) // Answers from an expired entry, where the rule allows that.
    .wrap(singleFlight(dependencies)) // Makes one fetch for all who ask the same at once.
    .wrap(store(dependencies)) // Keeps an answer that is complete.
    .wrap(slice(dependencies)) // Fetches only the time that changed, and merges.
    .end(searchUpstream); // Runs the whole search, as the caller.
