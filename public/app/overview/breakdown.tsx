import type { ReactElement } from 'react';
import React, { useCallback, useState } from 'react';
import type { BreakdownRow, Dimension, NodeStats, SearchCounts, StatsDetails } from '../../../common/api';
import { BYPASS_REASONS } from '../../../common/outcome';
import { Toggle } from '../components/choice';
import { Note, Section } from '../components/layout';
import { Loaded } from '../components/loaded';
import { Source } from '../components/source';
import type { Column } from '../components/table';
import { numberColumn, Table } from '../components/table';
import { formatBytes, formatCount, formatDateTime, formatMillis, formatShare } from '../format';
import { useServices } from '../services';
import { LIVE, useResource } from '../use_resource';

const VIEWS = {
  dashboard: 'Dashboard',
  panel: 'Panel',
  index: 'Index',
  rule: 'Rule',
  node: 'Node',
  tier: 'Tier',
};

const EMPTY: Record<Dimension, string> = {
  dashboard: 'No search has named its dashboard yet.',
  panel: 'No search has named its panel yet.',
  index: 'No searches yet.',
  rule: 'No search has matched a rule yet.',
};

const COUNT_COLUMNS: Array<Column<SearchCounts>> = [
  {
    name: 'Hit ratio',
    align: 'right',
    width: '10%',
    value: (row) => (row.total_count === 0 ? -1 : row.hit_count / row.total_count),
    render: (row) => <strong>{formatShare(row.hit_count, row.total_count)}</strong>,
  },
  numberColumn('Hits', (row) => row.hit_count, formatCount, '9%'),
  numberColumn('Top-ups', (row) => row.partial_count, formatCount, '10%'),
  numberColumn('Misses', (row) => row.miss_count - row.partial_count, formatCount, '9%'),
  numberColumn('Bypasses', (row) => row.bypass_count, formatCount, '10%'),
  numberColumn('Time saved', (row) => row.saved_time_in_millis, formatMillis, '12%'),
  numberColumn('Time spent', (row) => row.cluster_time_in_millis, formatMillis, '12%'),
];

const RowName = ({ row, by }: { row: BreakdownRow; by: Dimension }): ReactElement => (
  <>
    {by === 'dashboard' || by === 'panel' ? <Source {...row} otherwise={row.id} /> : row.id}
    {row.bypass_reason && <Note size="xs">Commonest bypass: {BYPASS_REASONS[row.bypass_reason]}</Note>}
  </>
);

const ByDimension = ({ by }: { by: Dimension }): ReactElement => {
  const { api } = useServices();
  const breakdown = useResource(
    useCallback(() => api('GET breakdown', { query: { by } }), [api, by]),
    LIVE,
  );
  return (
    <Loaded resource={breakdown} what="the breakdown">
      {({ rows, other }) => (
        <Table<BreakdownRow>
          caption={`Searches by ${by}`}
          rows={other ? [...rows, { ...other, id: '(all others)' }] : rows}
          idOf={({ id }) => id}
          columns={[{ name: VIEWS[by], render: (row) => <RowName row={row} by={by} /> }, ...COUNT_COLUMNS]}
          empty={EMPTY[by]}
        />
      )}
    </Loaded>
  );
};

const ByNode = ({ details }: { details: StatsDetails }): ReactElement => (
  <Table<NodeStats & { id: string }>
    caption="Searches by node"
    rows={Object.entries(details.nodes).map(([id, node]) => ({ ...node, id }))}
    idOf={({ id }) => id}
    columns={[
      {
        name: 'Node',
        render: (node) => (
          <>
            {node.name} {node.id === details.node && '(this node)'}
            <Note size="xs">
              {formatBytes(node.memory_size_in_bytes)} of {formatBytes(node.memory_limit_in_bytes)}, since{' '}
              {formatDateTime(node.started_at)}
            </Note>
          </>
        ),
      },
      ...COUNT_COLUMNS,
    ]}
    empty="No node has reported yet."
  />
);

const TIERS: Record<keyof StatsDetails['tiers'], string> = {
  memory: 'The node’s own memory',
  memcached: 'memcached',
  joined: 'The same search, already running for someone else',
};

const ByTier = ({ details: { tiers } }: { details: StatsDetails }): ReactElement => {
  const total = Object.values(tiers).reduce((sum, hits) => sum + hits, 0);
  return (
    <Table<keyof typeof TIERS>
      caption="Hits by tier"
      rows={Object.keys(TIERS) as Array<keyof typeof TIERS>}
      idOf={(tier) => tier}
      columns={[
        { name: 'Answered from', render: (tier) => TIERS[tier] },
        numberColumn('Hits', (tier) => tiers[tier], formatCount),
        numberColumn(
          'Share',
          (tier) => tiers[tier],
          (hits) => formatShare(hits, total),
        ),
      ]}
      empty="No hits yet."
    />
  );
};

export const Breakdown = ({ details }: { details: StatsDetails }): ReactElement => {
  const { host } = useServices();
  const [view, setView] = useState<keyof typeof VIEWS>(host.kind === 'kibana' ? 'dashboard' : 'index');
  return (
    <Section
      title="Where it helps, and where it does not"
      actions={<Toggle label="Break down by" options={VIEWS} value={view} onChange={setView} />}
    >
      {view === 'node' && <ByNode details={details} />}
      {view === 'tier' && <ByTier details={details} />}
      {view !== 'node' && view !== 'tier' && <ByDimension key={view} by={view} />}
    </Section>
  );
};
