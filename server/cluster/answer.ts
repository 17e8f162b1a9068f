import type { Json, JsonObject } from '../json/json';
import { stringifyJson } from '../json/json';
import { estimateJsonLength } from '../json/length';
import { parseAnswer } from '../json/parse';
import { membersOf } from '../json/parts';

/** What is kept beside an answer's bytes. */
export interface AnswerNotes {
  /** Whether integers beyond 2^53 are read back as `bigint`. Hosts that cannot serialise those leave it off. */
  bigIntegers?: boolean;
  /** What a front end needs in order to replay the answer, such as a warning. Never a caller's header or id. */
  replay?: JsonObject;
}

/** Up to this size, parsing all of an answer is as quick as finding its members. */
const PARSED_WHOLE_BYTES = 16 * 1024;

/**
 * The body of a finished search, without an async wrapper or id. It converts between bytes and a value only
 * when asked and only once, so a front end that deals in one form never pays for the other.
 */
export class Answer {
  private constructor(
    private serialised: Buffer | undefined,
    private parsed: Json | undefined,
    readonly notes: AnswerNotes,
  ) {}

  static fromBytes(bytes: Buffer, notes: AnswerNotes = {}): Answer {
    return new Answer(bytes, undefined, notes);
  }

  static fromValue(value: Json, notes: AnswerNotes = {}): Answer {
    return new Answer(undefined, value, notes);
  }

  bytes(): Buffer {
    this.serialised ??= Buffer.from(serialise(this.parsed ?? null));
    return this.serialised;
  }

  /** Each caller is given its own `Answer`, so a front end may hand this value to a host that changes it. */
  value(): Json {
    if (this.parsed === undefined) {
      const text = this.bytes().toString();
      this.parsed = this.notes.bigIntegers ? parseAnswer(text) : (JSON.parse(text) as Json);
    }
    return this.parsed;
  }

  /** For reading a few top-level members. Of a large answer only those are parsed, and not its hits or buckets. */
  outline(): Json {
    if (this.parsed !== undefined || this.bytes().length <= PARSED_WHOLE_BYTES) return this.value();
    const members = membersOf(this.bytes());
    if (!members) return null;
    const outline: JsonObject = {};
    for (const [name, bytes] of members)
      Object.defineProperty(outline, name, { get: () => Answer.fromBytes(bytes, this.notes).value() });
    return outline;
  }

  /** Its length as JSON, which is an estimate while that has not been written. */
  length(): number {
    return this.serialised?.length ?? estimateJsonLength(this.parsed);
  }

  /** False if `bytes` would probably have to write more than `maxBytes`. */
  canSerialiseWithin(maxBytes: number): boolean {
    return this.serialised !== undefined || this.length() <= maxBytes;
  }
}

/** The native serialiser is several times faster, and throws only on a `bigint`. */
const serialise = (value: Json): string => {
  try {
    return JSON.stringify(value);
  } catch {
    return stringifyJson(value);
  }
};
