import type { Report } from '../../../common/outcome';
import type { AnswerNotes } from '../../cluster/answer';
import { Answer } from '../../cluster/answer';
import { membersOf } from '../../json/parts';
import type { UpstreamRequest } from '../../pipeline/call';
import type { NotHeldReason, Reservation } from '../../pipeline/in_flight_budget';
import { AnswerNotHeld } from '../../pipeline/in_flight_budget';
import type { CacheStatus } from '../http/replies';
import type { RequestContext } from '../request_context';
import { whenEnded } from '../request_context';
import { isHousekeeping } from '../senders';
import type { Part } from './batches';
import { Batches } from './batches';
import type { MultiSearchItem } from './multi_search_items';
import { writeItem } from './multi_search_items';
import type { ItemResult } from './multi_search_reply';
import { respond } from './multi_search_reply';
import type { Asked, CacheAccess } from './read_search';
import { notesOf } from './replay';
import { StreamedParts } from './streamed_parts';

/** The error of one search, which leaves the others standing. */
class ItemFailure extends Error {
  constructor(
    readonly part: Part,
    readonly statusCode: number,
  ) {
    super(`A search answered ${statusCode}`);
  }
}

/** The answer to one search, which goes to the caller without being copied for the cache. */
class ItemNotHeld extends AnswerNotHeld {
  constructor(
    readonly part: Part,
    reason: NotHeldReason,
  ) {
    super(reason);
  }
}

/** The engine ends each answer with this. It is no part of a search's own answer, so it is not stored. */
const STATUS_OK = Buffer.from(',"status":200}');
const CLOSE = Buffer.from('}');

/** A warning cannot be traced to its search, so none is kept. */
const notesFor = ({ source }: Part): AnswerNotes =>
  source instanceof StreamedParts ? {} : notesOf(source, 'warning');

const answerOf = (part: Part, reservation: Reservation): Answer => {
  const { bytes = Buffer.alloc(0), source } = part;
  if (source instanceof StreamedParts) throw new ItemNotHeld(part, source.reply.reason);
  if (!bytes.subarray(-STATUS_OK.length).equals(STATUS_OK))
    throw new ItemFailure(part, Number(membersOf(bytes)?.get('status')?.toString() ?? 200));
  if (!reservation.hasRoom(bytes.length)) throw new ItemNotHeld(part, 'in_flight_limit');
  const copy = Buffer.concat([bytes.subarray(0, -STATUS_OK.length), CLOSE]);
  reservation.holdRegardless(copy);
  return Answer.fromBytes(copy, notesFor(part));
};

const withStatus = (bytes: Buffer): Buffer[] => [bytes.subarray(0, bytes.lastIndexOf(CLOSE)), STATUS_OK];

/** Answers each search of a multi-search by itself. Those that the cluster must run go to it together. */
export const multiSearch = async (
  context: RequestContext,
  { search: whole, items }: Asked,
  { pipeline, access, caller }: CacheAccess,
): Promise<CacheStatus | undefined> => {
  const { cluster, clock, method, target, reservation, signal: disconnected } = context;
  const { 'content-encoding': _, ...headers } = context.headers;
  const batches = new Batches(items.length, clock, (body, signal) =>
    cluster.fetch({ method, target, headers, body }, signal, reservation),
  );

  const claimed = new Set<StreamedParts>();
  const fromPart = (part: Part, report: Report): ItemResult => {
    const { bytes, source } = part;
    if (source instanceof StreamedParts && !claimed.has(source)) {
      claimed.add(source);
      const body = source.claim();
      whenEnded(context, () => body.destroy());
    }
    return { report, bytes: bytes ? [bytes] : [], notes: notesFor(part), part };
  };

  // If the cache takes none of the searches, the request streams through as it came.
  let setInvolved: (value: boolean) => void = () => undefined;
  const involved = new Promise<boolean>((resolve) => (setInvolved = resolve));

  const searchThroughCache = async (
    { query: asked, text }: MultiSearchItem,
    position: number,
  ): Promise<ItemResult | Report> => {
    const search = { ...whole, query: asked };
    if (isHousekeeping(asked.index)) return pipeline.bypass('not_interactive', search).report;
    let own: Part | undefined;
    const run = async ({ query, signal, isRewritten, isOwn }: UpstreamRequest): Promise<Answer> => {
      setInvolved(true);
      const part = await batches.fetch(position, isRewritten ? writeItem(query, whole.query) : text, signal);
      if (isOwn) own = part;
      return answerOf(part, reservation);
    };
    try {
      const outcome = await pipeline.search({
        search,
        caller,
        upstream: { ...access, search: run },
        signal: disconnected,
        reservation,
      });
      if (outcome.type === 'bypassed') return outcome.report;
      const { answer, report } = outcome;
      if (outcome.isOwn && own) return fromPart(own, report);
      return { report, bytes: withStatus(answer.bytes()), notes: answer.notes };
    } catch (error) {
      if (error instanceof ItemFailure) return fromPart(error.part, { status: 'miss', age_ms: 0 });
      if (error instanceof ItemNotHeld)
        return fromPart(error.part, { status: 'bypass', reason: error.reason, age_ms: 0 });
      throw error;
    } finally {
      // Background work keeps `run`, and must not keep the reply with it.
      own = undefined;
    }
  };

  let bypassed = 0;
  const resultOf = async (item: MultiSearchItem, position: number): Promise<ItemResult | Report> => {
    const found = await searchThroughCache(item, position).finally(() => batches.decided(position));
    if ('bytes' in found) {
      setInvolved(true);
      return found;
    }
    bypassed += 1;
    if (bypassed === items.length) setInvolved(false);
    return (await involved) ? fromPart(await batches.fetch(position, item.text, disconnected), found) : found;
  };

  const results = await Promise.all(items.map(resultOf));
  if (!results.every((result) => 'bytes' in result)) return results[0] as Report;
  await respond(context, results);
  return undefined;
};
