import { EuiButtonIcon, EuiLink, EuiSwitch } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useCallback, useEffect, useRef } from 'react';
import type { Rule } from '../../../common/rules';
import { Note, Row } from '../components/layout';
import { Menu } from '../components/menu';
import { Table } from '../components/table';
import { formatCount, formatMillis, NO_VALUE } from '../format';
import { useServices } from '../services';
import { useAction } from '../use_action';
import { LIVE, useResource } from '../use_resource';
import { patched } from './rule_draft';
import { insertAt, without } from './rule_list';
import { Conditions, Effect, RuleWarnings } from './rule_summary';
import type { SaveRules } from './use_rules';

export type RuleCommand = 'edit' | 'duplicate' | 'purge' | 'delete';

interface RulesTableProps {
  rules: Rule[];
  save: SaveRules;
  onCommand(command: RuleCommand, rule: Rule): void;
}

export const RulesTable = ({ rules, save, onCommand }: RulesTableProps): ReactElement => {
  const { api, canManage, notices } = useServices();
  const action = useAction((error) => notices.failure('Nothing was changed', error));
  const usage = useResource(
    useCallback(() => api('GET breakdown', { query: { by: 'rule' } }), [api]),
    LIVE,
  );
  const rows = rules.map((rule, position) => ({ rule, position }));

  // A browser drops the focus from a row that moves, which would leave a keyboard user at the top of the page.
  const pressed = useRef<Element | null>(null);
  useEffect(() => {
    const button = pressed.current;
    pressed.current = null;
    if (button instanceof HTMLButtonElement) {
      (button.disabled
        ? button.parentElement?.querySelector<HTMLElement>('button:enabled')
        : button
      )?.focus();
    }
  }, [rules]);

  const place = (rule: Rule, position: number, done: string): void =>
    action.run(async () => {
      pressed.current = document.activeElement;
      await save(insertAt(without(rules, rule.id), position, rule));
      notices.clear();
      notices.success(done);
    });
  const toggle = (rule: Rule, position: number): void => {
    const on = rule.enabled === false;
    place(
      patched(rule, { enabled: on ? undefined : false }),
      position,
      `${on ? 'Enabled' : 'Disabled'} “${rule.id}”`,
    );
  };
  const mover = (rule: Rule, to: number, direction: 'up' | 'down'): ReactElement => (
    <EuiButtonIcon
      iconType={direction === 'up' ? 'sortUp' : 'sortDown'}
      color="text"
      title={`Move ${direction}`}
      aria-label={`Move ${rule.id} ${direction}`}
      isDisabled={to < 0 || to >= rules.length}
      onClick={() => place(rule, to, `Moved “${rule.id}” to position ${to + 1}`)}
    />
  );
  const figure = (
    id: string,
    name: 'hit_count' | 'saved_time_in_millis',
    format: (value: number) => string,
  ): string =>
    usage.data && usage.error === undefined
      ? format(usage.data.rows.find((row) => row.id === id)?.[name] ?? 0)
      : NO_VALUE;

  return (
    <Table<(typeof rows)[number]>
      caption="Rules, in the order in which they are tried"
      rows={rows}
      idOf={({ rule }) => rule.id}
      pageSize={50}
      empty="There are no rules, so nothing is cached."
      columns={[
        { name: 'Order', width: '56px', render: ({ position }) => position + 1 },
        {
          name: 'Rule',
          render: ({ rule, position }) => (
            <>
              <EuiLink onClick={() => onCommand('edit', rule)} data-test-subj="queryCacheRuleLink">
                {rule.id}
              </EuiLink>
              {rule.description && <Note size="xs">{rule.description}</Note>}
              <RuleWarnings rule={rule} rules={rules} position={position} />
            </>
          ),
        },
        { name: 'Searches', width: '21%', render: ({ rule }) => <Conditions rule={rule} /> },
        { name: 'Answers', width: '14%', render: ({ rule }) => <Effect rule={rule} /> },
        {
          name: 'Hits',
          width: '8%',
          align: 'right',
          render: ({ rule }) => figure(rule.id, 'hit_count', formatCount),
        },
        {
          name: 'Time saved',
          width: '10%',
          align: 'right',
          render: ({ rule }) => figure(rule.id, 'saved_time_in_millis', formatMillis),
        },
        {
          name: 'Enabled',
          width: '84px',
          align: 'right',
          render: ({ rule, position }) =>
            !canManage ? (
              rule.enabled === false ? (
                'No'
              ) : (
                'Yes'
              )
            ) : (
              <EuiSwitch
                compressed
                label={`Enable ${rule.id}`}
                showLabel={false}
                checked={rule.enabled !== false}

                onChange={() => toggle(rule, position)}
              />
            ),
        },
        canManage && {
          name: 'Actions',
          width: '104px',
          align: 'right',
          render: ({ rule, position }) => (
            <Row gap={4} style={{ flexWrap: 'nowrap' }}>
              {mover(rule, position - 1, 'up')}
              {mover(rule, position + 1, 'down')}
              <Menu
                label={`Actions for ${rule.id}`}
                button={(open) => (
                  <EuiButtonIcon
                    iconType="boxesVertical"
                    color="text"
                    aria-label={`Actions for ${rule.id}`}
                    onClick={open}
                  />
                )}
                items={[
                  { label: 'Edit', icon: 'pencil', onClick: () => onCommand('edit', rule) },
                  { label: 'Duplicate', icon: 'copy', onClick: () => onCommand('duplicate', rule) },
                  { label: 'Purge its entries', icon: 'broom', onClick: () => onCommand('purge', rule) },
                  { label: 'Delete', icon: 'trash', onClick: () => onCommand('delete', rule) },
                ]}
              />
            </Row>
          ),
        },
      ]}
    />
  );
};
