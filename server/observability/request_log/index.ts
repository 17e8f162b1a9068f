import { randomBytes } from 'crypto';
import { AdminError } from '../../../common/admin_error';
import type { RequestLogResponse, RequestLogSetupResponse } from '../../../common/api';
import type { CancelTimer, Clock } from '../../../common/clock';
import { SECOND, toMillis } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { messageOf, rateLimited } from '../../../common/logger';
import type { RequestLogSettings } from '../../../common/settings';
import { withTimeout } from '../../../common/timers';
import type { ClusterClient } from '../../cluster/client';
import { objectOf } from '../../json/json';
import type { SearchEvent } from '../../pipeline/search_event';
import { DASHBOARD_ID, savedObjectsFor } from './dashboard';
import type { LogRecord } from './fields';
import { INDEX_DEFINITION, patternOf } from './fields';
import { callInTime, indexOutput, refusalOf } from './index_output';
import { LogQueue } from './log_queue';
import { fileOutput } from './output';
import { ownCluster } from './own_cluster';
import { KeyPeriod, recordsOf } from './records';

const CLOSE_TIMEOUT_MS = 2 * SECOND;
/** Above the engines' built-in templates, and unlikely to tie with another, which they refuse. */
const TEMPLATE_PRIORITY = 217;

export interface RequestLogOptions {
  settings: RequestLogSettings;
  nodeName: string;
  serverClient(): ClusterClient | undefined;
  clock: Clock;
  logger: Logger;
}

/** Writes a record of each search, and of each key's use, to a file or an index. A search never waits for it. */
export class RequestLog {
  private settings: RequestLogSettings;
  private readonly queue: LogQueue;
  private readonly ownClient?: ClusterClient;
  private readonly idPrefix = randomBytes(6).toString('hex');
  private sequence = 0;
  private period?: { keys: KeyPeriod; startedAt: number; cancelTimer: CancelTimer };

  constructor(private readonly options: RequestLogOptions) {
    const { settings, serverClient, clock, logger } = options;
    this.settings = settings;
    this.ownClient = settings.cluster && ownCluster(settings.cluster);
    const outputs = {
      file: fileOutput(settings.file),
      index: indexOutput(settings.index, clock, () => this.ownClient ?? serverClient()),
    };
    const warn = rateLimited((error) => logger.warn(`The request log cannot be written: ${error}`), clock);
    this.queue = new LogQueue(
      settings.queueSize,
      clock,
      (batch) => outputs[this.settings.output](batch),
      warn,
    );
  }

  configure(settings: RequestLogSettings): void {
    this.endPeriod();
    this.settings = settings;
  }

  record(event: SearchEvent): void {
    const { enabled, queries } = this.settings;
    // A proxy's other traffic would drown the searches, and may be this log's own writes.
    if (!enabled || event.reason === 'not_a_search') return;
    if (this.queue.isFull()) this.queue.dropped += 2;
    else for (const record of recordsOf(event, this.nextId(), queries)) this.write(record);
    if (!(this.period ??= this.beginPeriod()).keys.add(event)) this.queue.dropped += 1;
  }

  status(): RequestLogResponse {
    const { enabled, output, index, cluster, file } = this.settings;
    const { written, queued, dropped, trouble } = this.queue;
    const places = {
      index: patternOf(index),
      own_cluster: cluster !== undefined,
      file_configured: file !== undefined,
    };
    return { enabled, output, ...places, written, queued, dropped, last_error: trouble?.error };
  }

  health(): HealthNotice[] {
    const { trouble, dropped } = this.queue;
    if (!this.settings.enabled || !trouble) return [];
    const role = {
      cluster: ['manage_index_templates'],
      indices: [{ names: [patternOf(this.settings.index)], privileges: ['create_index', 'create_doc'] }],
    };
    const grant = ' Name an account with this role under requestLog.cluster in the settings file.';
    return [
      {
        id: 'request_log',
        level: 'warning',
        title: 'The request log cannot be written',
        detail: `The last write failed: ${trouble.error}. Records dropped so far: ${dropped}. Searches are not affected.${trouble.forbidden ? grant : ''}`,
        remedy: trouble.forbidden
          ? `PUT _security/role/query_cache_log\n${JSON.stringify(role, undefined, 2)}`
          : undefined,
      },
    ];
  }

  /** Installs the index template with the log's own account if it has one, and otherwise as the administrator. */
  async setUp(asCaller: ClusterClient): Promise<RequestLogSetupResponse> {
    const { index } = this.settings;
    const body = {
      index_patterns: [patternOf(index)],
      priority: TEMPLATE_PRIORITY,
      template: INDEX_DEFINITION,
    };
    const failed = (status: number, cause: string): AdminError =>
      new AdminError(status, `The index template was not installed: ${cause}`);
    const reply = await callInTime(this.options.clock, this.ownClient ?? asCaller, {
      method: 'PUT',
      path: `/_index_template/${index}`,
      body,
    }).catch((error: unknown) => Promise.reject(failed(502, messageOf(error))));
    if (objectOf(reply.body).acknowledged === undefined) {
      const { reason = '' } = objectOf(objectOf(reply.body).error);
      // A 401 of ours would sign the administrator out of the host.
      throw failed(
        reply.status === 403 ? 403 : 502,
        `${refusalOf(reply.status, reply.body)}. ${String(reason)}`.trim(),
      );
    }
    return { template: index, saved_objects: savedObjectsFor(index), dashboard_id: DASHBOARD_ID };
  }

  async close(): Promise<void> {
    this.configure({ ...this.settings, enabled: false });
    await withTimeout(this.options.clock, CLOSE_TIMEOUT_MS, () => this.queue.close());
  }

  private nextId(): string {
    return `${this.idPrefix}-${(this.sequence += 1)}`;
  }

  private write(record: LogRecord): void {
    record.node = this.options.nodeName;
    this.queue.add({ id: this.nextId(), text: JSON.stringify(record) });
  }

  private beginPeriod(): NonNullable<RequestLog['period']> {
    const { clock } = this.options;
    const cancelTimer = clock.setTimer('background', toMillis(this.settings.period), () => this.endPeriod());
    return { keys: new KeyPeriod(), startedAt: clock.monotonic(), cancelTimer };
  }

  private endPeriod(): void {
    const { period, options } = this;
    if (!period) return;
    period.cancelTimer();
    this.period = undefined;
    const lengthMs = options.clock.monotonic() - period.startedAt;
    for (const record of period.keys.records(options.clock.now(), lengthMs)) this.write(record);
  }
}
