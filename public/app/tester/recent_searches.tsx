import { EuiBadge, EuiButtonEmpty } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useCallback } from 'react';
import type { RecentRequest } from '../../../common/api';
import type { Status } from '../../../common/outcome';
import { BYPASS_REASONS } from '../../../common/outcome';
import { Note, Section } from '../components/layout';
import { Loaded, RefreshButton } from '../components/loaded';
import { Source } from '../components/source';
import { Table } from '../components/table';
import { formatMillis, formatTimeOfDay, NO_VALUE } from '../format';
import { useServices } from '../services';
import { useResource } from '../use_resource';

const OUTCOMES: Record<Status, { label: string; color: string }> = {
  hit: { label: 'Hit', color: 'success' },
  stale: { label: 'Expired hit', color: 'success' },
  partial: { label: 'Top-up', color: 'primary' },
  miss: { label: 'Miss', color: 'warning' },
  bypass: { label: 'Bypass', color: 'default' },
};

export const RecentSearches = ({ onTest }: { onTest(id: string): void }): ReactElement => {
  const { api, canManage } = useServices();
  const recent = useResource(useCallback(() => api('GET recent'), [api]));
  return (
    <Section
      title="Recent searches"
      note={
        canManage
          ? 'The last distinct searches on this node.'
          : 'Testing one shows its query, which needs the right to manage the cache.'
      }
      actions={<RefreshButton of={recent} />}
    >
      <Loaded resource={recent} what="the recent searches">
        {({ requests }) => (
          <Table<RecentRequest>
            caption="Recent searches"
            rows={requests}
            idOf={({ id }) => id}
            empty="No searches yet. Open a dashboard, and then refresh this list."
            columns={[
              { name: 'Time', width: '64px', render: ({ at }) => formatTimeOfDay(at) },
              {
                name: 'From',
                render: (search) => <Source {...search} otherwise={search.app ?? search.strategy} />,
              },
              { name: 'Index', width: '18%', render: ({ index }) => index ?? NO_VALUE },
              { name: 'Rule', width: '14%', render: ({ rule }) => rule ?? NO_VALUE },
              {
                name: 'Outcome',
                width: '20%',
                render: ({ status, reason }) => (
                  <>
                    <EuiBadge color={OUTCOMES[status].color}>{OUTCOMES[status].label}</EuiBadge>
                    {reason && <Note size="xs">{BYPASS_REASONS[reason]}</Note>}
                  </>
                ),
              },
              {
                name: 'Took',
                width: '80px',
                align: 'right',
                render: (search) => formatMillis(search.duration_ms),
              },
              canManage && {
                name: 'Actions',
                width: '76px',
                align: 'right',
                render: ({ id, request, index, strategy }) =>
                  request && (
                    <EuiButtonEmpty
                      size="xs"
                      aria-label={`Test the search of ${index ?? strategy}`}
                      onClick={() => onTest(id)}
                    >
                      Test
                    </EuiButtonEmpty>
                  ),
              },
            ]}
          />
        )}
      </Loaded>
    </Section>
  );
};
