import { Readable } from 'stream';
import type { Report, Status } from '../../../common/outcome';
import type { AnswerNotes } from '../../cluster/answer';
import { relay, relayStream, sendStream } from '../http/replies';
import type { RequestContext } from '../request_context';
import type { Part } from './batches';
import { headersFor, notesOf, replay } from './replay';
import { StreamedParts } from './streamed_parts';

/** What one search of a multi-search came to. */
export interface ItemResult {
  report: Report;
  /** Its member of `responses`, in pieces. Empty if `part` is still to be streamed. */
  bytes: Buffer[];
  notes: AnswerNotes;
  /** If it is what the cluster sent for this request. */
  part?: Part;
}

const COMMA = Buffer.from(',');
const END = Buffer.from(']}');

/** The whole is a hit only if every search is, and is as old as the oldest. */
const summaryOf = (results: ItemResult[]): Report => {
  const streamed = results.find(({ part }) => part?.source instanceof StreamedParts);
  const has = (status: Status): boolean => results.some(({ report }) => report.status === status);
  const status = has('bypass') ? 'miss' : ((['miss', 'partial', 'stale'] as const).find(has) ?? 'hit');
  const age = Math.max(...results.map(({ report }) => report.age_ms));
  return streamed ? { ...streamed.report, age_ms: age } : { status, age_ms: age };
};

const tookOf = (bytes: Buffer | undefined): number =>
  Number(/^\{"took":(\d+)/.exec(bytes?.toString('latin1', 0, 32) ?? '')?.[1] ?? 0);

/** `took` comes last here, since that of a streamed part is not known before it has been read. */
async function* streamOf(results: ItemResult[]): AsyncGenerator<Buffer> {
  let took = 0;
  yield Buffer.from('{"responses":[');
  for (const [position, { bytes, part }] of results.entries()) {
    if (position > 0) yield COMMA;
    let isFirst = true;
    for await (const piece of part?.source instanceof StreamedParts
      ? part.source.read(part.position)
      : bytes) {
      if (isFirst) took = Math.max(took, tookOf(piece));
      isFirst = false;
      yield piece;
    }
  }
  yield Buffer.from(`],"took":${took}}`);
}

/** Sends the results as one reply: the cluster's own, if they are all of one batch and in its order. */
export const respond = async (context: RequestContext, results: ItemResult[]): Promise<void> => {
  const report = summaryOf(results);
  const itemsHeader = ['Query-Cache-Items', results.map((result) => result.report.status).join(', ')];
  const source = results[0]?.part?.source;
  const isOneReply = results.every(
    ({ part }, position) =>
      part?.source === source && part?.position === position && part.of === results.length,
  );
  if (source && isOneReply) {
    return source instanceof StreamedParts
      ? relayStream(context, source.reply.head, source.claim(), report, itemsHeader)
      : relay(context.response, source, report, itemsHeader);
  }

  const own = results.find(({ part }) => part)?.part?.source;
  const notes = own
    ? notesOf(own instanceof StreamedParts ? own.reply.head : own)
    : (results[0]?.notes ?? {});
  if (results.some(({ part }) => part?.source instanceof StreamedParts)) {
    const body = Readable.from(streamOf(results), { objectMode: false });
    return sendStream(context, 200, [...headersFor(context, notes, report), ...itemsHeader], body, report);
  }
  const took = Math.max(...results.map(({ bytes }) => tookOf(bytes[0])));
  const members = results.flatMap(({ bytes }, position) => (position > 0 ? [COMMA, ...bytes] : bytes));
  return replay(
    context,
    [Buffer.from(`{"took":${took},"responses":[`), ...members, END],
    notes,
    report,
    itemsHeader,
  );
};
