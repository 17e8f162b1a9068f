import { DAY, MINUTE } from '../../../common/duration';
import type { Gossip } from '../store';
import type { ChunkedItems } from './chunked_items';
import { serverFor } from './placement';
import type { Server } from './server';

/** Each node's report is an item of its own, and this one lists the nodes. */
const ROSTER = 'nodes';
const ROSTER_LIFETIME_MS = 30 * DAY;
/** A node that stops publishing drops out after this long, by memcached's clock. */
const REPORT_LIFETIME_MS = MINUTE;
const MAX_NODES = 1000;
const MAX_ATTEMPTS = 3;
const READ_TOGETHER = 16;

/** Released nodes read and write under this name. */
export const reportName = (node: string): string => `note ${node}`;

/** A node that keeps losing the race to join the roster, or is dropped from it, joins with its next report. */
const writeReport = async (items: ChunkedItems, node: string, report: unknown): Promise<void> => {
  await items.write(reportName(node), Buffer.from(JSON.stringify(report)), REPORT_LIFETIME_MS);
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const { value: roster = [], cas } = await items.readVersioned<string[]>(ROSTER);
    if (roster.includes(node)) return;
    if (await items.swap(ROSTER, [...roster, node].slice(-MAX_NODES), cas, ROSTER_LIFETIME_MS)) return;
  }
};

/** The reports of all other nodes. Those that have none are dropped from the roster. */
const readReports = async <Report>(items: ChunkedItems, node: string): Promise<Record<string, Report>> => {
  const { value: roster = [], cas } = await items.readVersioned<string[]>(ROSTER);
  const others = roster.filter((each) => each !== node);
  const reports = new Map<string, Report>();
  // A few at a time, so that searches on the same connection do not wait behind a whole fleet's reports.
  for (let at = 0; at < others.length; at += READ_TOGETHER) {
    await Promise.all(
      others.slice(at, at + READ_TOGETHER).map(async (other) => {
        const bytes = await items.read(reportName(other));
        if (bytes) reports.set(other, JSON.parse(bytes.toString()) as Report);
      }),
    );
  }
  if (reports.size < others.length)
    await items.swap(ROSTER, [...reports.keys(), node], cas, ROSTER_LIFETIME_MS);
  return Object.fromEntries(reports);
};

/** Keeps the reports on one of the servers that are up. */
export class MemcachedGossip implements Gossip {
  private node: string | undefined;

  constructor(private readonly servers: readonly Server[]) {}

  async publish(node: string, report: unknown): Promise<void> {
    this.node = node;
    for (const server of this.servers) server.start();
    await Promise.all(this.servers.map((server) => server.isReady()));
    const items = this.items();
    if (items) await writeReport(items, node, report).catch(() => {});
  }

  async exchange<Report>(node: string, report: Report): Promise<Record<string, Report>> {
    await this.publish(node, report);
    const items = this.items();
    return items ? readReports<Report>(items, node).catch(() => ({})) : {};
  }

  async leave(): Promise<void> {
    if (this.node !== undefined) await this.items()?.remove(reportName(this.node));
  }

  private items(): ChunkedItems | undefined {
    const up = this.servers.filter(({ isUp }) => isUp);
    return serverFor(up, ROSTER)?.items;
  }
}
