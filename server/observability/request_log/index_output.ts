import type { Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';
import { messageOf } from '../../../common/logger';
import { withTimeoutError } from '../../../common/timers';
import type { ClusterClient, ClusterReply, ClusterRequest } from '../../cluster/client';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { INDEX_DEFINITION } from './fields';
import type { Delivery, Line, Output } from './output';

const TIMEOUT_MS = 30 * SECOND;
const CONFLICT = 409;

const isPassing = (status: number): boolean => status === 429 || status >= 500;

const errorTypeOf = (body: Json | undefined): Json | undefined => objectOf(objectOf(body).error).type;

/** An error's `reason` can quote the document, so only its type is told. */
export const refusalOf = (status: number, body: Json | undefined): string => {
  const type = errorTypeOf(body);
  return `the cluster answered ${status}${typeof type === 'string' ? ` (${type.slice(0, 100)})` : ''}`;
};

export const callInTime = (
  clock: Clock,
  client: ClusterClient,
  call: ClusterRequest,
): Promise<ClusterReply> =>
  withTimeoutError(clock, TIMEOUT_MS, (signal) => client.request({ ...call, signal }));

const deliveryOf = (batch: Line[], { status, body }: ClusterReply): Delivery => {
  const { items } = objectOf(body);
  const delivery: Delivery = { written: 0, retry: [] };
  batch.forEach((line, position) => {
    const item = Array.isArray(items) ? objectOf(items[position]).create : undefined;
    const code = item === undefined ? status : Number(objectOf(item).status);
    // A conflict is a record that an earlier attempt wrote.
    if (item !== undefined && (code < 300 || code === CONFLICT)) {
      delivery.written += 1;
      return;
    }
    if (isPassing(code)) delivery.retry.push(line);
    delivery.error ??= refusalOf(code, item ?? body);
    // A blocked index answers 403 too.
    delivery.forbidden ||= code === 401 || errorTypeOf(item ?? body) === 'security_exception';
  });
  return delivery;
};

/** Writes in bulk to daily indices whose names start with `prefix`. */
export const indexOutput = (
  prefix: string,
  clock: Clock,
  clientOf: () => ClusterClient | undefined,
): Output => {
  let prepared: string | undefined;

  const indexOf = (record: JsonObject | undefined): string =>
    `${prefix}-${String(record?.['@timestamp']).slice(0, 10).replace(/-/g, '.')}`;

  /** Records can arrive before the template is installed, and guessed mappings would break the dashboard. */
  const prepare = async (client: ClusterClient, index: string): Promise<void> => {
    if (index === prepared) return;
    const request: ClusterRequest = { method: 'PUT', path: `/${index}`, body: INDEX_DEFINITION };
    const { status } = await callInTime(clock, client, request);
    // 400 says that it exists.
    if (status === 200 || status === 400) prepared = index;
  };

  return async (batch) => {
    try {
      const client = clientOf();
      if (!client)
        return { written: 0, retry: [], error: 'there is no account to write with', forbidden: true };
      const records = batch.map(({ text }) => JSON.parse(text) as JsonObject);
      for (const index of new Set(records.map(indexOf))) await prepare(client, index);
      const body = records.flatMap((record, position) => [
        { create: { _index: indexOf(record), _id: batch[position]?.id } },
        record,
      ]);
      const query = { filter_path: 'error.type,items.*.status,items.*.error.type' };
      const reply = await callInTime(clock, client, { method: 'POST', path: '/_bulk', query, body });
      return deliveryOf(batch, reply);
    } catch (error) {
      return { written: 0, retry: batch, error: messageOf(error) };
    }
  };
};
