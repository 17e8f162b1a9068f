import type { Json, JsonObject } from './json';
import { RawNumber, setKey } from './json';
import { MAX_DEPTH, UnreadableQuery } from './unreadable';

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const LITERALS: ReadonlyArray<[string, Json]> = [
  ['true', true],
  ['false', false],
  ['null', null],
];
const [QUOTE, BACKSLASH, SPACE] = [34, 92, 32];

/** `JSON.parse` hides duplicate keys and how a number was spelt, and both can change what the engine answers. */
class Parser {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly maxDepth: number,
    private readonly toNumber: (literal: string) => Json,
  ) {}

  document(): Json {
    const value = this.value(0);
    if (this.peek() !== undefined) this.fail('text after the end');
    return value;
  }

  private fail(what: string): never {
    throw new UnreadableQuery(`Not plain JSON: ${what} at position ${this.at}`);
  }

  private peek(): string | undefined {
    let next = this.text[this.at];
    while (next === ' ' || next === '\n' || next === '\r' || next === '\t') next = this.text[++this.at];
    return next;
  }

  private take(character: string): boolean {
    if (this.peek() !== character) return false;
    this.at += 1;
    return true;
  }

  private expect(character: string): void {
    if (!this.take(character)) this.fail(`expected ${character}`);
  }

  private value(depth: number): Json {
    if (depth > this.maxDepth)
      throw new UnreadableQuery(`Nested deeper than ${this.maxDepth} levels`, 'too_large');
    const next = this.peek();
    if (next === '"') return this.string();
    if (next === '{') return this.object(depth + 1);
    if (next === '[') return this.array(depth + 1);
    return this.scalar();
  }

  private object(depth: number): JsonObject {
    const object: JsonObject = {};
    this.at += 1;
    if (this.take('}')) return object;
    do {
      const key = this.string();
      if (Object.prototype.hasOwnProperty.call(object, key)) this.fail('a duplicate key');
      this.expect(':');
      setKey(object, key, this.value(depth));
    } while (this.take(','));
    this.expect('}');
    return object;
  }

  private array(depth: number): Json[] {
    const array: Json[] = [];
    this.at += 1;
    if (this.take(']')) return array;
    do array.push(this.value(depth));
    while (this.take(','));
    this.expect(']');
    return array;
  }

  private string(): string {
    this.expect('"');
    const { text, at: start } = this;
    let escaped = false;
    let end = start;
    for (let code = text.charCodeAt(end); code !== QUOTE; code = text.charCodeAt(++end)) {
      if (!(code >= SPACE)) this.fail('an unfinished string');
      if (code === BACKSLASH) {
        escaped = true;
        end += 1;
      }
    }
    this.at = end + 1;
    if (!escaped) return text.slice(start, end);
    try {
      return JSON.parse(text.slice(start - 1, end + 1)) as string;
    } catch {
      return this.fail('a bad escape');
    }
  }

  private scalar(): Json {
    NUMBER.lastIndex = this.at;
    const literal = NUMBER.exec(this.text)?.[0];
    if (literal !== undefined) {
      this.at += literal.length;
      return this.toNumber(literal);
    }
    const [word, value] =
      LITERALS.find(([each]) => this.text.startsWith(each, this.at)) ?? this.fail('expected a value');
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

/** Like `parseAnswer`, for parts of an answer that are to be written again as the engine wrote them. */
export const parseAsSpelt = (text: string): Json =>
  LOSABLE_SPELLING.test(text)
    ? new Parser(text, MAX_ANSWER_DEPTH, asExactOrSpelt).document()
    : (JSON.parse(text) as Json);
