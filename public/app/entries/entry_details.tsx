import type { ReactElement } from 'react';
import React from 'react';
import type { EntryRow } from '../../../common/api';
import { Code } from '../components/code';
import { Flyout } from '../components/flyout';
import { Facts, Heading, Note, Stack } from '../components/layout';
import { Source } from '../components/source';
import { formatAge, formatBytes, formatCount, formatMillis, NO_VALUE } from '../format';
import { indentJson } from '../json_text';
import { useServices } from '../services';

export const formatEfficiency = (efficiency: number): string =>
  efficiency > 0 && efficiency < 0.001
    ? '<0.001'
    : efficiency.toLocaleString('en-US', { minimumFractionDigits: 3 });

export const EntryDetails = ({ entry, onClose }: { entry: EntryRow; onClose(): void }): ReactElement => {
  const { canManage } = useServices();
  return (
    <Flyout title={`Entry for ${entry.index}`} onClose={onClose}>
      <Stack gap={24}>
        <Facts
          facts={[
            ['From', <Source {...entry} key="source" otherwise="No dashboard" />],
            ['Holds', entry.kind === 'slices' ? 'Time slices' : 'A whole answer'],
            ['Rule', entry.rule],
            ['Fetched by', entry.user ?? NO_VALUE],
            ['Age', formatAge(entry.age_ms)],
            ['TTL', entry.ttl_ms === undefined ? 'Until the data changes' : formatMillis(entry.ttl_ms)],
            ['Size', formatBytes(entry.size_in_bytes)],
            ['Hits', formatCount(entry.hits)],
            ['Cost', formatMillis(entry.cost_ms)],
            ['Efficiency', formatEfficiency(entry.efficiency)],
          ]}
        />
        <Stack gap={8}>
          <Heading level="h3" title="Key" />
          <Code text={entry.key} />
        </Stack>
        <Stack gap={8}>
          <Heading level="h3" title="Query" />
          {entry.query === undefined ? (
            <Note>
              {canManage
                ? 'Only the text of recent searches is kept, and this one is no longer among them.'
                : 'Only those who may manage the cache can see query text.'}
            </Note>
          ) : (
            <Code text={indentJson(entry.query)} language="json" />
          )}
        </Stack>
      </Stack>
    </Flyout>
  );
};
