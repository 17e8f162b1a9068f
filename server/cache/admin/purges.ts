import { randomUUID } from 'crypto';
import * as v from 'valibot';
import type { PurgeResponse } from '../../../common/api';
import { BoundedMap } from '../../../common/bounded_map';
import { messageOf } from '../../../common/logger';
import { splitList } from '../../../common/pattern';
import { parseWith, section, text } from '../../../common/schema';
import type { PurgeSelector } from '../../store/store';
import { AdminError } from './admin_error';
import type { SavedDocument } from './saved_document';
import { selectorSchema } from './saved_document';
import type { Reading, SavedState } from './saved_state';

/** A node that is further behind than this purges everything. */
const MAX_LISTED = 32;
const MAX_LISTED_LENGTH = 4096;
const MAX_NAMES = 1000;
const MAX_NAME_LENGTH = 1024;

const isName = (name: unknown): boolean => typeof name === 'string' && splitList(name).length > 0;

const names = v.pipe(
  v.custom<string | string[]>(
    (value) => (Array.isArray(value) ? value.length > 0 && value.every(isName) : isName(value)),
    'must be a name or a pattern, or a list of at least one',
  ),
  v.transform((value) => splitList(value)),
  v.check(
    (list) => list.length <= MAX_NAMES && list.every(({ length }) => length <= MAX_NAME_LENGTH),
    `must hold at most ${MAX_NAMES} names of at most ${MAX_NAME_LENGTH} characters`,
  ),
  v.check((list) => !list.some((name) => name.startsWith('-')), 'cannot exclude names with a leading -'),
);
const name = v.optional(text(MAX_NAME_LENGTH));

const requestSchema = section({
  index: v.optional(names),
  field: v.optional(names),
  rule: name,
  user: name,
  key: name,
  query: name,
});

/** Strict, because a condition that is misspelt or empty would otherwise select everything. */
export const parsePurge = (body: unknown, query: Record<string, string>): PurgeSelector => {
  if (Object.keys(query).length > 0)
    throw new AdminError(400, 'A purge takes its conditions in the body, not in the URL.');
  if (body === undefined || body === null)
    throw new AdminError(400, 'A purge needs a body: {} purges everything.');
  return parseWith(requestSchema, body);
};

export interface PurgesOptions {
  /** Removes entries through the store, which tells other nodes if there is a memcached. */
  remove(selector: PurgeSelector): Promise<number>;
  /** Given where other nodes can be told only through the saved document. */
  saved?: Pick<SavedState, 'update'>;
}

/** Carries purges to the nodes that share no memcached with this one. */
export class Purges {
  private readonly own = new BoundedMap<string, true>(MAX_LISTED * 2);
  /** Purges that arrive while a save waits for its turn go with it. */
  private waiting?: { list: SavedDocument['purges']; saved: Promise<unknown> };

  constructor(private readonly options: PurgesOptions) {}

  async purge(selector: PurgeSelector): Promise<PurgeResponse> {
    const purged = await this.options.remove(selector);
    try {
      await this.announce(selector);
      return { purged };
    } catch (error) {
      return { purged, warning: `Purged on this node only. ${messageOf(error)}` };
    }
  }

  /** Carries out the purges that other nodes have listed since the previous reading. */
  follow(reading: Reading, previous: Reading | undefined): void {
    // Nothing is cached before the first reading, or served under a damaged one.
    if (!this.options.saved || !previous || reading.problem) return;
    const { purges } = reading.document;
    const last = previous.document.purges.at(-1)?.id;
    const position = purges.findIndex(({ id }) => id === last);
    const missedSome = last === undefined ? purges.length >= MAX_LISTED : position < 0;
    const selectors =
      missedSome || previous.problem
        ? [{}]
        : purges
            .slice(position + 1)
            .filter(({ id }) => !this.own.has(id))
            .map(({ selector }) => selector);
    for (const selector of selectors) void this.options.remove(selector);
  }

  private announce(selector: PurgeSelector): Promise<unknown> | undefined {
    const { saved } = this.options;
    if (!saved) return undefined;
    if (!this.waiting) {
      const list: SavedDocument['purges'] = [];
      const stopTaking = (): void => {
        if (this.waiting?.list === list) this.waiting = undefined;
      };
      const update = saved.update(({ document, problem }) => {
        stopTaking();
        if (problem) throw new AdminError(409, problem.message);
        return { ...document, purges: [...document.purges, ...list].slice(-MAX_LISTED) };
      });
      this.waiting = { list, saved: update.finally(stopTaking) };
    }
    const id = randomUUID();
    const fits = v.is(selectorSchema, selector) && JSON.stringify(selector).length <= MAX_LISTED_LENGTH;
    this.own.set(id, true);
    this.waiting.list.push({ id, selector: fits ? selector : {} });
    return this.waiting.saved;
  }
}
