import type { Report, Status } from '../../../common/outcome';
import type { AnswerNotes, Query } from '../../cache';
import { Answer } from '../../cache';
import type { Verdict } from '../http/replies';
import { relay } from '../http/replies';
import { isHousekeeping } from '../senders';
import type { Visit } from '../visit';
import type { Part } from './batches';
import { Batches } from './batches';
import { membersOf } from './json_parts';
import type { Item } from './multi_search_items';
import { writeItem } from './multi_search_items';
import type { Asked, SearchContext } from './read_search';
import { notesOf, replay } from './replay';

interface Result {
  report: Report;
  bytes: Buffer;
  notes: AnswerNotes;
  /** If the bytes are what the cluster sent for this request. */
  part?: Part;
}

/** The error of one search, which leaves the others standing. */
class ItemFailure extends Error {
  constructor(
    readonly part: Part,
    readonly statusCode: number,
  ) {
    super(`A search answered ${statusCode}`);
  }
}

/** The engine ends each answer with this. It is no part of a search's own answer, so it is not stored. */
const STATUS_OK = Buffer.from(',"status":200}');
const CLOSE = Buffer.from('}');
const COMMA = Buffer.from(',');

/** A warning cannot be traced to its search, so none is kept. */
const notesFor = ({ reply }: Part): AnswerNotes => notesOf(reply, 'warning');

const answerOf = (part: Part): Answer => {
  const { bytes } = part;
  if (!bytes.subarray(-STATUS_OK.length).equals(STATUS_OK))
    throw new ItemFailure(part, Number(membersOf(bytes)?.get('status')?.toString() ?? 200));
  return Answer.fromBytes(Buffer.concat([bytes.subarray(0, -STATUS_OK.length), CLOSE]), notesFor(part));
};

const withStatus = (bytes: Buffer): Buffer =>
  Buffer.concat([bytes.subarray(0, bytes.lastIndexOf(CLOSE)), STATUS_OK]);

const fromPart = (part: Part, report: Report): Result => ({
  report,
  bytes: part.bytes,
  notes: notesFor(part),
  part,
});

/** The whole is a hit only if every search is, and is as old as the oldest. */
const summaryOf = (reports: Report[]): Report => {
  const has = (status: Status): boolean => reports.some((report) => report.status === status);
  const status = has('bypass') ? 'miss' : ((['miss', 'partial', 'stale'] as const).find(has) ?? 'hit');
  return { status, age_ms: Math.max(...reports.map(({ age_ms: age }) => age)) };
};

const respond = async (visit: Visit, results: Result[]): Promise<void> => {
  const report = summaryOf(results.map((result) => result.report));
  const itemsHeader = ['Query-Cache-Items', results.map((result) => result.report.status).join(', ')];
  const reply = results[0]?.part?.reply;
  const isOneReply = results.every(
    ({ part }, position) =>
      part?.reply === reply && part?.position === position && part.of === results.length,
  );
  if (reply && isOneReply) return relay(visit.response, reply, report, itemsHeader);

  const tookOf = ({ bytes }: Result): number =>
    Number(/^\{"took":(\d+)/.exec(bytes.toString('latin1', 0, 32))?.[1] ?? 0);
  const head = Buffer.from(`{"took":${Math.max(...results.map(tookOf))},"responses":[`);
  const members = results.flatMap(({ bytes }, position) => (position > 0 ? [COMMA, bytes] : [bytes]));
  const own = results.find(({ part }) => part)?.part?.reply;
  const notes = own ? notesOf(own) : (results[0]?.notes ?? {});
  return replay(visit, Buffer.concat([head, ...members, Buffer.from(']}')]), notes, report, itemsHeader);
};

/** Answers each search of a multi-search by itself. Those that the cluster must run go to it together. */
export const multiSearch = async (
  visit: Visit,
  { search: whole, items }: Asked,
  { pipeline, access, caller }: SearchContext,
): Promise<Verdict | undefined> => {
  const { cluster, method, target, signal: departure } = visit;
  const { 'content-encoding': _, ...headers } = visit.headers;
  const batches = new Batches(items.length, (body, signal) =>
    cluster.fetch({ method, target, headers, body }, signal),
  );

  // If the cache takes none of the searches, the request streams through as it came.
  let setInvolved: (value: boolean) => void = () => undefined;
  const involved = new Promise<boolean>((resolve) => (setInvolved = resolve));

  const consult = async ({ query: asked, text }: Item, position: number): Promise<Result | Report> => {
    const search = { ...whole, query: asked };
    if (isHousekeeping(asked.index)) return pipeline.bypass('not_interactive', search).report;
    let own: { answer: Answer; part: Part } | undefined;
    const run = async (query: Query, signal: AbortSignal): Promise<Answer> => {
      setInvolved(true);
      const part = await batches.fetch(
        position,
        query === asked ? text : writeItem(query, whole.query),
        signal,
      );
      own = { answer: answerOf(part), part };
      return own.answer;
    };
    try {
      const outcome = await pipeline.search({
        search,
        caller,
        upstream: { ...access, search: run },
        signal: departure,
      });
      if (outcome.type === 'bypassed') return outcome.report;
      const { answer, report } = outcome;
      if (own?.answer === answer) return fromPart(own.part, report);
      return { report, bytes: withStatus(answer.bytes()), notes: answer.notes };
    } catch (error) {
      if (error instanceof ItemFailure) return fromPart(error.part, { status: 'miss', age_ms: 0 });
      throw error;
    }
  };

  let bypassed = 0;
  const resultOf = async (item: Item, position: number): Promise<Result | Report> => {
    const found = await consult(item, position).finally(() => batches.decided(position));
    if ('bytes' in found) {
      setInvolved(true);
      return found;
    }
    bypassed += 1;
    if (bypassed === items.length) setInvolved(false);
    return (await involved) ? fromPart(await batches.fetch(position, item.text, departure), found) : found;
  };

  const results = await Promise.all(items.map(resultOf));
  if (!results.every((result) => 'bytes' in result)) return results[0] as Report;
  await respond(visit, results);
  return undefined;
};
