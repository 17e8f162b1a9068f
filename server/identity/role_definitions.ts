import type { Clock } from '../../common/clock';
import { MINUTE, SECOND } from '../../common/duration';
import type { HealthNotice } from '../../common/health';
import { noticeAsLine } from '../../common/health';
import type { Logger } from '../../common/logger';
import { withTimeout } from '../../common/timers';
import type { ClusterClient } from '../cluster/client';
import { CoalescedReads } from '../cluster/coalesced_reads';
import { withRequestTimeout } from '../cluster/request';
import type { JsonObject } from '../json/json';
import { isObject } from '../json/json';
import type { Definitions } from './opensearch_rights';
import { readRole } from './opensearch_rights';
import { mayChangeRights, PERMISSIONS_INFO } from './security_api';

/** A caller's rights are then trusted for 4 s more, and a revocation has to take effect within 10 s. */
const TRUSTED_FOR_MS = 3 * SECOND;
/**
 * The API shows an edit as soon as it is saved, and the nodes enforce it a little later. A search in between would
 * store what the old role may see under the new one.
 */
const SETTLE_MS = 5 * SECOND;
const TIMEOUT_MS = 5 * SECOND;
/** Health gives a front end's checks 3 s in all. */
const NOTICE_WAIT_MS = 2 * SECOND;

/** A refused login is a line in the audit log, and many of them can lock the account. */
const PROBLEMS = {
  password: {
    retryMs: MINUTE,
    title: 'refuses the username or password in rolesAuth',
    remedy: 'Correct them in the settings file, and restart.',
  },
  grant: {
    retryMs: MINUTE,
    title: 'does not let the account in rolesAuth read roles',
    remedy: 'Give it read access to the ROLES and ACTIONGROUPS endpoints, as docs/security.md shows.',
  },
  absent: {
    retryMs: MINUTE,
    title: 'has no OpenSearch security API for rolesAuth to read',
    remedy: 'Remove rolesAuth for this cluster.',
  },
  unanswered: {
    retryMs: 10 * SECOND,
    title: 'did not answer when asked for its roles',
    remedy: 'The cache keeps trying.',
  },
};
type Problem = keyof typeof PROBLEMS;

class Unread extends Error {
  constructor(readonly problem: Problem) {
    super(problem);
  }
}

const problemOf = (status: number): Problem => {
  if (status === 401) return 'password';
  if (status === 403) return 'grant';
  return status >= 500 || status === 408 || status === 429 ? 'unanswered' : 'absent';
};

export interface RoleDefinitionsOptions {
  /** The account in `rolesAuth`. */
  client: ClusterClient;
  /** Where a proxy serves this cluster. */
  path?: string;
  clock: Clock;
  logger: Logger;
}

/** The roles of one cluster with OpenSearch security, which has no way for users to read their own rights. */
export class RoleDefinitions {
  private readonly client: ClusterClient;
  private readonly reads = new CoalescedReads<Definitions | undefined>();
  private last?: { sentAt: number; definitions: Promise<Definitions | undefined> };
  private failure?: { problem: Problem; at: number };
  /** When each role's present text was first seen. */
  private seenAt = new Map<string, number>();
  private writeCheck?: { at: number; mayWrite: Promise<boolean> };

  constructor(private readonly options: RoleDefinitionsOptions) {
    this.client = withRequestTimeout(options.client, options.clock, TIMEOUT_MS);
  }

  /** As of a few seconds ago. Undefined if they cannot be read. Never rejects. */
  async recent(): Promise<Definitions | undefined> {
    const { last, failure } = this;
    const definitions = last && this.since(last.sentAt) <= TRUSTED_FOR_MS ? last.definitions : this.afresh();
    // No search waits for another try.
    return failure ? undefined : definitions;
  }

  /** The same, by a read that is sent after this call. */
  afresh(): Promise<Definitions | undefined> {
    return this.reads.join('', async () => {
      const { failure } = this;
      if (failure && this.since(failure.at) < PROBLEMS[failure.problem].retryMs) return undefined;
      const sentAt = this.options.clock.monotonic();
      const definitions = this.read(sentAt).catch((error: unknown) => this.fail(error));
      const reading = { sentAt, definitions };
      // While the last reading is still good, nobody waits for this one.
      if (!this.last || this.since(this.last.sentAt) > TRUSTED_FOR_MS) this.last = reading;
      return definitions.finally(() => (this.last = reading));
    });
  }

  /** Never rejects. */
  async notices(): Promise<HealthNotice[]> {
    const mayWrite = await withTimeout(
      this.options.clock,
      NOTICE_WAIT_MS,
      async () => (await (this.failure ? this.afresh() : this.recent())) !== undefined && this.mayWrite(),
    );
    if (this.failure) return [this.noticeOf(this.failure.problem)];
    if (!mayWrite) return [];
    const detail = 'It needs only to read them. Limit it as docs/security.md shows.';
    return [this.notice('lets the account in rolesAuth change roles or users', detail)];
  }

  private since(moment: number): number {
    return this.options.clock.monotonic() - moment;
  }

  private async get(path: string): Promise<JsonObject> {
    const { status, body } = await this.client.request({
      method: 'GET',
      path: `/_plugins/_security/${path}`,
    });
    if (status !== 200 || !isObject(body)) throw new Unread(problemOf(status));
    return body;
  }

  /** `securityconfig` has more settings than `dashboardsinfo`, but also the keys that sign tokens. */
  private async read(sentAt: number): Promise<Definitions> {
    // On its own, so that a wrong password is one refused login.
    const listed = await this.get('api/roles');
    const [groups, { user_name: _, ...security }] = await Promise.all([
      this.get('api/actiongroups'),
      this.get('dashboardsinfo'),
    ]);
    const now = this.options.clock.monotonic();
    const seenAt = new Map<string, number>();
    const roles = Object.entries(listed).map(([name, definition]) => {
      const role = readRole(name, definition, groups, security);
      const firstSeenAt = this.seenAt.get(role.text) ?? now;
      seenAt.set(role.text, firstSeenAt);
      return [name, { ...role, isSettled: sentAt - firstSeenAt >= SETTLE_MS }] as const;
    });
    this.seenAt = seenAt;
    this.failure = undefined;
    return { roles: new Map(roles), dashboardsUser: String(security.opensearch_dashboards_server_user) };
  }

  private fail(error: unknown): undefined {
    const { clock, logger } = this.options;
    const problem = error instanceof Unread ? error.problem : 'unanswered';
    if (this.failure?.problem !== problem) logger.warn(noticeAsLine(this.noticeOf(problem)));
    this.failure = { problem, at: clock.monotonic() };
    return undefined;
  }

  private mayWrite(): Promise<boolean> {
    if (!this.writeCheck || this.since(this.writeCheck.at) >= MINUTE) {
      const mayWrite = this.client.request({ method: 'GET', path: PERMISSIONS_INFO }).then(
        ({ body }) => mayChangeRights(body),
        () => false,
      );
      this.writeCheck = { at: this.options.clock.monotonic(), mayWrite };
    }
    return this.writeCheck.mayWrite;
  }

  private noticeOf(problem: Problem): HealthNotice {
    const { title, remedy } = PROBLEMS[problem];
    return this.notice(
      title,
      `${remedy} Meanwhile users share nothing, and nothing is reused for longer than unreadableRightsTtl.`,
    );
  }

  private notice(predicate: string, detail: string): HealthNotice {
    const { path = '/' } = this.options;
    const title = `The cluster${path === '/' ? '' : ` at ${path}`} ${predicate}`;
    return { id: `roles_auth ${path}`, level: 'warning', title, detail };
  }
}
