import { setImmediate as nextTurn } from 'timers/promises';
import type { Json, JsonObject } from './json';
import { RawNumber, setKey } from './json';
import { MAX_DEPTH, UnreadableQuery } from './unreadable';

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const LITERALS: ReadonlyArray<[string, Json]> = [
  ['true', true],
  ['false', false],
  ['null', null],
];
/** What a string may hold without an escape. */
// eslint-disable-next-line no-control-regex
const PLAIN_TEXT = /[^"\\\0-\x1f]*/y;
const [QUOTE, BACKSLASH, SPACE, COMMA, COLON] = [0x22, 0x5c, 0x20, 0x2c, 0x3a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

/** `JSON.parse` hides duplicate keys and how a number was spelt, and both can change what the engine answers. */
class Parser {
  result: Json = null;
  private at = 0;
  /** The lists and objects that have begun and not ended, and for each object the key that is being read. */
  private readonly open: Array<Json[] | JsonObject> = [];
  private readonly keys: string[] = [];

  constructor(
    private readonly text: string,
    private readonly maxDepth: number,
    private readonly toNumber: (literal: string) => Json,
  ) {}

  document(): Json {
    this.advance(Infinity);
    return this.result;
  }

  /** Reads about `length` more characters. True once it has the `result`. */
  advance(length: number): boolean {
    for (const end = this.at + length; this.at < end;) {
      const value = this.begin();
      if (value !== undefined && this.add(value)) return true;
    }
    return false;
  }

  private fail(what: string): never {
    throw new UnreadableQuery(`Not plain JSON: ${what} at position ${this.at}`);
  }

  /** NaN at the end. */
  private peek(): number {
    let next = this.text.charCodeAt(this.at);
    while (next === SPACE || next === 0x0a || next === 0x0d || next === 0x09)
      next = this.text.charCodeAt(++this.at);
    return next;
  }

  private take(code: number): boolean {
    if (this.peek() !== code) return false;
    this.at += 1;
    return true;
  }

  private expect(code: number): void {
    if (!this.take(code)) this.fail(`expected ${String.fromCharCode(code)}`);
  }

  /** Reads a value, or else the start of one that has members. */
  private begin(): Json | undefined {
    if (this.open.length > this.maxDepth)
      throw new UnreadableQuery(`Nested deeper than ${this.maxDepth} levels`, 'too_large');
    if (this.peek() === QUOTE) return this.string();
    if (this.take(OPEN_LIST)) return this.take(CLOSE_LIST) ? [] : void this.open.push([]);
    if (!this.take(OPEN_OBJECT)) return this.scalar();
    const object = {};
    if (this.take(CLOSE_OBJECT)) return object;
    this.open.push(object);
    this.key(object);
    return undefined;
  }

  /** Puts a value into its parent, and ends whatever ends there. True if that is the document. */
  private add(member: Json): boolean {
    const { open, keys } = this;
    let value = member;
    for (let parent = open[open.length - 1]; parent; parent = open[open.length - 1]) {
      if (Array.isArray(parent)) {
        parent.push(value);
        if (this.take(COMMA)) return false;
        this.expect(CLOSE_LIST);
      } else {
        setKey(parent, keys.pop() as string, value);
        if (this.take(COMMA)) {
          this.key(parent);
          return false;
        }
        this.expect(CLOSE_OBJECT);
      }
      value = open.pop() as Json;
    }
    if (!Number.isNaN(this.peek())) this.fail('text after the end');
    this.result = value;
    return true;
  }

  private key(object: JsonObject): void {
    const key = this.string();
    if (Object.prototype.hasOwnProperty.call(object, key)) this.fail('a duplicate key');
    this.expect(COLON);
    this.keys.push(key);
  }

  private string(): string {
    this.expect(QUOTE);
    const { text, at: start } = this;
    let end = start;
    let isEscaped = false;
    for (; ; end += 2, isEscaped = true) {
      PLAIN_TEXT.lastIndex = end;
      end = PLAIN_TEXT.test(text) ? PLAIN_TEXT.lastIndex : text.length;
      if (text.charCodeAt(end) !== BACKSLASH) break;
    }
    if (text.charCodeAt(end) !== QUOTE) this.fail('an unfinished string');
    this.at = end + 1;
    if (!isEscaped) return text.slice(start, end);
    try {
      return JSON.parse(text.slice(start - 1, end + 1)) as string;
    } catch {
      return this.fail('a bad escape');
    }
  }

  private scalar(): Json {
    const { text, at: start } = this;
    NUMBER.lastIndex = start;
    if (NUMBER.test(text)) {
      this.at = NUMBER.lastIndex;
      return this.toNumber(text.slice(start, this.at));
    }
    const [word, value] =
      LITERALS.find(([each]) => text.startsWith(each, start)) ?? this.fail('expected a value');
    this.at += word.length;
    return value;
  }
}

const asSpelt = (literal: string): Json => {
  const number = Number(literal);
  return String(number) === literal ? number : new RawNumber(literal);
};

/** Reads a request body without losing anything, or throws `UnreadableQuery`. */
export const parseRequest = (text: string): Json => new Parser(text, MAX_DEPTH, asSpelt).document();

const LONG_INTEGER = /[:,[]\s*-?\d{16,}\s*[,\]}]/;
const MAX_ANSWER_DEPTH = 2000;

const asExact = (literal: string): Json => {
  const number = Number(literal);
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(literal) ? number : BigInt(literal);
};

/** Reads the engine's answer, with integers beyond 2^53 as `bigint`. */
export const parseAnswer = (text: string): Json =>
  LONG_INTEGER.test(text)
    ? new Parser(text, MAX_ANSWER_DEPTH, asExact).document()
    : (JSON.parse(text) as Json);

const LOSABLE_SPELLING = /\d[eE][+-]?\d|\.\d*0(?!\d)|\.0{6}|\d{16}|-0(?![.\d])/;

const asExactOrSpelt = (literal: string): Json =>
  /^-?\d{2,}$/.test(literal) ? asExact(literal) : asSpelt(literal);

/** Takes a few milliseconds to read. */
const CHARACTERS_PER_TURN = 128 * 1024;

/**
 * Like `parseAnswer`, for parts of an answer that are to be written again as the engine wrote them. Other requests get
 * turns while it reads a long text.
 */
export const parseAsSpelt = async (text: string): Promise<Json> => {
  if (text.length <= 8 * CHARACTERS_PER_TURN && !LOSABLE_SPELLING.test(text)) return JSON.parse(text) as Json;
  const parser = new Parser(text, MAX_ANSWER_DEPTH, asExactOrSpelt);
  while (!parser.advance(CHARACTERS_PER_TURN)) await nextTurn();
  return parser.result;
};
