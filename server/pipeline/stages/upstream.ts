import { snapBounds } from '../../query/snap_bounds';
import type { FetchCall, Fetched, Handler } from '../stage';

/** Sends the caller's own query, so that the newest data is never hidden. */
export const searchUpstream: Handler<FetchCall, Fetched> = async (call) => {
  const { plan, search, signal, upstream, polling } = call;
  const query = snapBounds(plan.sent);
  const request = { query, signal, isRewritten: query !== search.query, isOwn: !call.isRevalidation };
  call.onWholeSearch();
  const answer = await (polling ? polling.submit(request, plan.rule.id) : upstream.search(request));
  return { sliced: false, answer };
};
