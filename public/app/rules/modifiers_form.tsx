import { EuiButtonEmpty, EuiButtonIcon, EuiFormRow, EuiPanel } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import type { MODIFIER_ACTIONS } from '../../../common/rules';
import { Select } from '../components/choice';
import { Columns, Heading, Row, Stack } from '../components/layout';
import { TextField } from '../components/text_field';
import type { FormProps } from './conditions_form';
import type { ModifierFields } from './rule_draft';
import { patched, takesValue } from './rule_draft';

const ACTIONS: Record<(typeof MODIFIER_ACTIONS)[number], string> = {
  ignore: 'Ignore it',
  round: 'Round a time',
  remove: 'Remove it',
  set: 'Set a value',
  sort: 'Sort a list',
};

const SCOPES = { key: 'The key only', query: 'The query too' };

/** Drops the fields that the new action does not take. */
const withAction = (modifier: ModifierFields, action: string): ModifierFields =>
  patched(modifier, {
    action,
    step: action === 'round' ? (modifier.step ?? '1m') : undefined,
    value: takesValue(action) ? modifier.value : undefined,
    scope: action === 'ignore' ? undefined : modifier.scope,
  });

interface ModifierFormProps {
  modifier: ModifierFields;
  registered: string[];
  errorOf(field: keyof ModifierFields): string | undefined;
  disabled: boolean;
  onChange(modifier: ModifierFields): void;
}

const ModifierForm = ({
  modifier,
  registered,
  errorOf,
  disabled,
  onChange,
}: ModifierFormProps): ReactElement => {
  const { key, action, scope = 'key', step, value } = modifier;
  const change = (changes: Partial<ModifierFields>): void => onChange(patched(modifier, changes));
  const custom = [...registered, action].filter((name) => !Object.keys(ACTIONS).includes(name));
  return (
    <Stack gap={12}>
      <TextField
        label="Part of the query"
        help="A dotted path such as query.*.range.*.gte, or ?name for a URL parameter."
        value={key}
        error={errorOf('key')}
        disabled={disabled}
        onChange={(text) => change({ key: text })}
      />
      <Columns min={150} gap={12}>
        <div>
          <EuiFormRow
            label="Action"
            error={errorOf('action')}
            isInvalid={errorOf('action') !== undefined}
            fullWidth
          >
            <Select<string>
              options={{ ...ACTIONS, ...Object.fromEntries(custom.map((name) => [name, name])) }}
              value={action}
              disabled={disabled}
              onChange={(next) => onChange(withAction(modifier, next))}
            />
          </EuiFormRow>
        </div>
        {(action === 'round' || step !== undefined) && (
          <TextField
            label="Step"
            value={step}
            error={errorOf('step')}
            disabled={disabled}
            onChange={(text) => change({ step: text.trim() || undefined })}
          />
        )}
        {takesValue(action) && (
          <TextField
            label="Value, as JSON"
            value={value}
            error={errorOf('value')}
            disabled={disabled}
            onChange={(text) => change({ value: text || undefined })}
          />
        )}
        <div>
          <EuiFormRow label="Changes" fullWidth>
            <Select
              options={SCOPES}
              value={scope}
              disabled={disabled || action === 'ignore'}
              onChange={(next) => change({ scope: next === 'key' ? undefined : next })}
            />
          </EuiFormRow>
        </div>
      </Columns>
    </Stack>
  );
};

export const ModifiersForm = (props: FormProps & { registered: string[] }): ReactElement => {
  const { fields, errors, disabled, registered, onChange } = props;
  const { modifiers = [] } = fields;
  const splice = (start: number, count: number, ...added: ModifierFields[]): void =>
    onChange({ modifiers: [...modifiers.slice(0, start), ...added, ...modifiers.slice(start + count)] });
  return (
    <Stack>
      <Heading
        level="h3"
        title="Modifiers"
        note="Let searches that differ in some part share one answer. For each part, the first modifier that matches applies."
      />
      {modifiers.map((modifier, i) => (
        <EuiPanel
          key={i}
          color="subdued"
          hasShadow={false}
          paddingSize="m"
          role="group"
          aria-label={`Modifier ${i + 1}`}
          style={{ position: 'relative' }}
        >
          <Row gap={4} style={{ position: 'absolute', top: 8, right: 12 }}>
            {!disabled && i > 0 && (
              <EuiButtonIcon
                iconType="sortUp"
                aria-label={`Move modifier ${i + 1} up`}
                onClick={() => splice(i - 1, 2, ...modifiers.slice(i - 1, i + 1).reverse())}
              />
            )}
            {!disabled && (
              <EuiButtonIcon
                iconType="trash"
                color="danger"
                aria-label={`Remove modifier ${i + 1}`}
                onClick={() => splice(i, 1)}
              />
            )}
          </Row>
          <ModifierForm
            modifier={modifier}
            registered={registered}
            errorOf={(field) => errors[`modifiers[${i}].${field}`]}
            disabled={disabled}
            onChange={(changed) => splice(i, 1, changed)}
          />
        </EuiPanel>
      ))}
      {!disabled && (
        <div>
          <EuiButtonEmpty
            size="s"
            flush="left"
            iconType="plus"
            onClick={() => splice(modifiers.length, 0, { key: '', action: 'ignore' })}
          >
            Add a modifier
          </EuiButtonEmpty>
        </div>
      )}
    </Stack>
  );
};
