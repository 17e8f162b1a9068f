import type { Answer, AnswerNotes } from '../cluster/answer';
import type { Json } from '../json/json';
import { RawNumber } from '../json/json';
import { parseAsSpelt } from '../json/parse';

/** Typed clients tell `3.0` from `3`. A host that has parsed the cluster's answer has lost that already. */
export const readBytes = async (bytes: Buffer, notes: AnswerNotes): Promise<Json> =>
  notes.bigIntegers ? parseAsSpelt(bytes.toString()) : (JSON.parse(bytes.toString()) as Json);

export const readAnswer = async (answer: Answer): Promise<Json> =>
  answer.notes.bigIntegers ? readBytes(answer.bytes(), answer.notes) : answer.value();

/** A computed value as Java writes a double. Infinities and NaN become `null`. */
export const double = (value: number | null): Json => {
  if (value === null || !Number.isFinite(value)) return null;
  const size = Math.abs(value);
  if (size === 0) return new RawNumber(Object.is(value, -0) ? '-0.0' : '0.0');
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? new RawNumber(`${value}.0`) : value;
  const [digits = '', exponent] = value.toExponential().split('e');
  return new RawNumber(`${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`);
};
