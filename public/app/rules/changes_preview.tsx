import { EuiBadge } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useMemo } from 'react';
import type { Rule } from '../../../common/rules';
import { Heading, Stack } from '../components/layout';
import { Table } from '../components/table';
import type { RuleChange } from './rule_list';
import { compareRules } from './rule_list';
import { Conditions, Effect, RuleWarnings } from './rule_summary';

const CHANGES: Record<RuleChange['change'], { label: string; color: string }> = {
  added: { label: 'Added', color: 'success' },
  changed: { label: 'Changed', color: 'warning' },
  moved: { label: 'Moved', color: 'default' },
  removed: { label: 'Removed', color: 'danger' },
  unchanged: { label: 'Unchanged', color: 'hollow' },
};

export const ChangesPreview = ({ current, next }: { current: Rule[]; next: Rule[] }): ReactElement => {
  const changes = useMemo(() => compareRules(current, next), [current, next]);
  const counts = Object.keys(CHANGES).flatMap((name) => {
    const { length } = changes.filter(({ change }) => change === name);
    return length > 0 ? [`${length} ${name}`] : [];
  });
  return (
    <Stack gap={8}>
      <div role="status">
        <Heading
          level="h3"
          title="Preview"
          note={`${counts.join(', ')}${next.length === 0 ? '. With no rules, nothing is cached.' : ''}`}
        />
      </div>
      <Table<RuleChange>
        caption="What would change"
        rows={changes}
        idOf={({ rule }) => rule.id}
        pageSize={25}
        empty="No rules."
        columns={[
          {
            name: 'Change',
            width: '104px',
            render: ({ change }) => (
              <EuiBadge color={CHANGES[change].color}>{CHANGES[change].label}</EuiBadge>
            ),
          },
          {
            name: 'Rule',
            width: '34%',
            render: ({ rule, change }) => (
              <>
                {rule.id}
                {change !== 'removed' && (
                  <RuleWarnings rule={rule} rules={next} position={next.indexOf(rule)} />
                )}
              </>
            ),
          },
          { name: 'Searches', render: ({ rule }) => <Conditions rule={rule} /> },
          { name: 'Answers', width: '20%', render: ({ rule }) => <Effect rule={rule} /> },
        ]}
      />
    </Stack>
  );
};
