import { EuiBadge, EuiButton, EuiButtonIcon } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useCallback, useState } from 'react';
import type { EntryOrder, EntryRow } from '../../../common/api';
import { Toggle } from '../components/choice';
import { Heading, Note, Row, Stack } from '../components/layout';
import { Loaded, RefreshButton } from '../components/loaded';
import { PurgeDialog } from '../components/purge_dialog';
import { Source } from '../components/source';
import type { Column } from '../components/table';
import { Table } from '../components/table';
import { formatAge, formatBytes, formatCount, formatMillis, plural } from '../format';
import { useServices } from '../services';
import { useResource } from '../use_resource';
import { EntryDetails, formatEfficiency } from './entry_details';
import { PurgeChooser } from './purge_chooser';

const ORDERS: Record<EntryOrder, string> = {
  hits: 'Hottest',
  size: 'Largest',
  efficiency: 'Most efficient',
  age: 'Oldest',
};
const SHOWN = 100;

const figure = (name: string, render: (entry: EntryRow) => string): Column<EntryRow> => ({
  name,
  render,
  align: 'right',
  width: '9%',
});

const COLUMNS: Array<Column<EntryRow>> = [
  {
    name: 'Search',
    render: (entry) => (
      <>
        {entry.kind === 'slices' && (
          <>
            <EuiBadge color="hollow">Time slices</EuiBadge>{' '}
          </>
        )}
        <Source {...entry} otherwise={`Query ${entry.query_id.slice(0, 8)}`} />
      </>
    ),
  },
  { name: 'Index', render: ({ index }) => index, width: '17%' },
  { name: 'Rule', render: ({ rule }) => rule, width: '12%' },
  figure('Age', (entry) => formatAge(entry.age_ms)),
  figure('Size', (entry) => formatBytes(entry.size_in_bytes)),
  figure('Hits', (entry) => formatCount(entry.hits)),
  figure('Cost', (entry) => formatMillis(entry.cost_ms)),
  figure('Efficiency', (entry) => formatEfficiency(entry.efficiency)),
];

type Dialog = { kind: 'details' | 'purge'; entry: EntryRow } | { kind: 'choose' };

export const EntriesPage = (): ReactElement => {
  const { api, canManage } = useServices();
  const [sort, setSort] = useState<EntryOrder>('hits');
  const [dialog, setDialog] = useState<Dialog>();
  // Not live: rows that change places under the pointer would get the wrong entry purged.
  const entries = useResource(
    useCallback(() => api('GET entries', { query: { sort, size: `${SHOWN}` } }), [api, sort]),
  );
  const close = (): void => setDialog(undefined);

  const actions: Column<EntryRow> = {
    name: 'Actions',
    align: 'right',
    width: '76px',
    render: (entry) => (
      <Row gap={4} style={{ flexWrap: 'nowrap' }}>
        <EuiButtonIcon
          iconType="inspect"
          title="Details"
          aria-label={`Details of the entry for ${entry.index}`}
          onClick={() => setDialog({ kind: 'details', entry })}
        />
        {canManage && (
          <EuiButtonIcon
            iconType="trash"
            color="danger"
            title="Purge"
            aria-label={`Purge the entry for ${entry.index}`}
            onClick={() => setDialog({ kind: 'purge', entry })}
          />
        )}
      </Row>
    ),
  };
  return (
    <Stack>
      <Heading
        title="Entries"
        note="What this node holds in memory. The cached answers themselves are never shown."
        actions={
          <>
            <Toggle label="Order" options={ORDERS} value={sort} onChange={setSort} />
            <RefreshButton of={entries} />
            {canManage && (
              <EuiButton
                size="s"
                color="danger"
                iconType="trash"
                onClick={() => setDialog({ kind: 'choose' })}
                data-test-subj="queryCachePurge"
              >
                Purge…
              </EuiButton>
            )}
          </>
        }
      />
      <Loaded resource={entries} what="the entries">
        {({ total, entries: rows }) => (
          <Stack gap={8}>
            <Table
              caption={`${ORDERS[sort]} entries`}
              rows={rows}
              idOf={({ key }) => key}
              columns={[...COLUMNS, actions]}
              pageSize={20}
              empty="The cache is empty. Entries appear when a search matches a rule that caches."
            />
            {total > 0 && (
              <Note size="xs">
                {total > rows.length && `The first ${rows.length} of `}
                {plural(total, 'entry', 'entries')}. Cost is the time that the cluster took. Efficiency is
                cost times hits, over the TTL: at 1, an entry spares the cluster one search running all the
                time.
              </Note>
            )}
          </Stack>
        )}
      </Loaded>
      {dialog?.kind === 'details' && <EntryDetails entry={dialog.entry} onClose={close} />}
      {dialog?.kind === 'purge' && (
        <PurgeDialog
          title={`Purge this entry for ${dialog.entry.index}?`}
          request={{ key: dialog.entry.key }}
          onPurged={entries.reload}
          onClose={close}
        />
      )}
      {dialog?.kind === 'choose' && (
        <PurgeChooser entries={entries.data?.entries ?? []} onPurged={entries.reload} onClose={close} />
      )}
    </Stack>
  );
};
