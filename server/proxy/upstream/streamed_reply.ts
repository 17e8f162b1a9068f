import type { IncomingHttpHeaders, IncomingMessage } from 'http';
import type { Readable } from 'stream';
import type { NotHeldReason } from '../../pipeline/in_flight_budget';
import { AnswerNotHeld } from '../../pipeline/in_flight_budget';

export interface ReplyHead {
  status: number;
  headers: IncomingHttpHeaders;
  rawHeaders: string[];
}

export const headOf = ({ statusCode = 502, headers, rawHeaders }: IncomingMessage): ReplyHead => ({
  status: statusCode,
  headers,
  rawHeaders,
});

/**
 * Thrown for a reply that is not read into memory. It carries the body, so that the search need not run again.
 * Only the caller whose search it was has a use for that: a body that is not claimed at once is dropped.
 */
export class StreamedReply extends AnswerNotHeld {
  private readonly dropping: NodeJS.Immediate;

  constructor(
    reason: NotHeldReason,
    readonly head: ReplyHead,
    private readonly body: Readable,
  ) {
    super(reason);
    this.dropping = setImmediate(() => body.destroy());
  }

  /** The body as the cluster sends it. Whoever claims it must read it to its end or destroy it. */
  claim(): Readable {
    clearImmediate(this.dropping);
    return this.body;
  }
}
