import type { LogPosition } from '../../purge/memcached_log';
import type { Entry } from '../store';
import { joinInSteps } from './join_in_steps';

/** An entry as it travels between nodes. */
export interface Envelope {
  entry: Entry;
  position: LogPosition;
  /** Whether a refresh before that position had selected it. */
  needsCheck: boolean;
}

const LENGTH_BYTES = 4;

/** The length of the JSON part, that part, then the value as it is. */
export const encodeEnvelope = ({ entry: { value, use, ...entry }, ...rest }: Envelope): Promise<Buffer> => {
  const json = Buffer.from(JSON.stringify({ ...rest, use, entry }));
  const length = Buffer.alloc(LENGTH_BYTES);
  length.writeUInt32BE(json.length);
  return joinInSteps([length, json, value]);
};

/** Only for bytes that have been authenticated. */
export const decodeEnvelope = (bytes: Buffer): Envelope => {
  const end = LENGTH_BYTES + bytes.readUInt32BE();
  const { entry, use, ...rest } = JSON.parse(bytes.toString('utf8', LENGTH_BYTES, end)) as Envelope &
    Pick<Entry, 'use'>;
  return { ...rest, entry: { ...entry, use, value: bytes.subarray(end) } };
};
