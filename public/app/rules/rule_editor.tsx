import { EuiButton, EuiCallOut, EuiFormRow, EuiHorizontalRule, EuiSwitch, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useRef, useState } from 'react';
import type { RulesResponse } from '../../../common/api';
import type { Rule } from '../../../common/rules';
import { Select } from '../components/choice';
import { Code } from '../components/code';
import { Flyout } from '../components/flyout';
import { Columns, Stack } from '../components/layout';
import { Failure } from '../components/loaded';
import { TextField } from '../components/text_field';
import { sameJson } from '../json_text';
import { useServices } from '../services';
import { useAction } from '../use_action';
import { CachingForm } from './caching_form';
import type { FormProps } from './conditions_form';
import { ConditionsForm } from './conditions_form';
import { ModifiersForm } from './modifiers_form';
import type { RuleDraft } from './rule_draft';
import { checkFields, patched, positionOf, withDraft } from './rule_draft';
import { without } from './rule_list';
import { RuleWarnings } from './rule_summary';
import { writeRules } from './rules_file';
import type { SaveRules } from './use_rules';

const TheirVersion = ({ rule }: { rule: Rule | undefined }): ReactElement => (
  <EuiCallOut
    color="warning"
    iconType="alert"
    title={`Someone else ${rule ? 'changed' : 'deleted or renamed'} this rule while you were editing it`}
  >
    <p>
      Your edits are still below.{' '}
      {rule ? 'Saving them replaces this, their version:' : 'Saving them adds it again.'}
    </p>
    {rule && <Code text={writeRules([rule], 'yaml')} language="yaml" />}
  </EuiCallOut>
);

interface RuleEditorProps {
  draft: RuleDraft;
  saved: RulesResponse;
  save: SaveRules;
  /** Undefined closes the editor. */
  onChange(draft: RuleDraft | undefined): void;
}

export const RuleEditor = ({ draft, saved, save, onChange }: RuleEditorProps): ReactElement => {
  const { canManage, notices } = useServices();
  const [submitted, setSubmitted] = useState(false);
  const body = useRef<HTMLDivElement>(null);
  const action = useAction(() => body.current?.scrollIntoView());

  const { original, fields } = draft;
  const others = without(saved.rules, original?.id);
  const position = positionOf(draft, saved.rules);
  const { rule, errors } = checkFields(fields, others, saved.modifiers);
  const faulty = Object.keys(errors);
  const theirs = saved.rules.find(({ id }) => id === original?.id);
  const conflict = original !== undefined && !sameJson(original, theirs);

  // A field that is merely not filled in yet is no error until the administrator tries to save.
  const unfilled = [
    fields.id === '' && 'id',
    ...(fields.modifiers ?? []).flatMap(({ key, value }, i) => [
      key === '' && `modifiers[${i}].key`,
      value === undefined && `modifiers[${i}].value`,
    ]),
  ];
  const form: FormProps = {
    fields,
    errors: submitted
      ? errors
      : Object.fromEntries(Object.entries(errors).filter(([name]) => !unfilled.includes(name))),
    disabled: !canManage,
    onChange: (changes) => onChange({ ...draft, fields: patched(fields, changes), touched: true }),
  };
  const brief = fields.cache === 'never' && faulty.every((name) => name === 'id' || name.startsWith('match'));

  const submit = (): void => {
    setSubmitted(true);
    if (faulty.length > 0) {
      setTimeout(() => body.current?.querySelector<HTMLElement>('[aria-invalid=true]')?.focus());
      return;
    }
    action.run(async () => {
      await save(withDraft(saved.rules, draft, rule));
      onChange(undefined);
      notices.success(`Saved “${rule.id}”`, 'It is in force here, and on any other node within 10 seconds.');
    });
  };

  const message =
    faulty.length === 0 ? (
      <RuleWarnings rule={rule} rules={others} position={position} />
    ) : (
      submitted && (
        <EuiText size="s" color="danger" role="alert">
          {errors.modifiers ? `Modifiers: ${errors.modifiers}` : 'Not saved. Correct the marked fields.'}
        </EuiText>
      )
    );
  return (
    <Flyout
      title={original ? `${canManage ? 'Edit rule' : 'Rule'} “${original.id}”` : 'Create a rule'}
      unsaved={draft.touched}
      onClose={() => onChange(undefined)}
      message={message}
      action={
        canManage && (
          <EuiButton
            fill
            color={conflict ? 'warning' : 'primary'}
            isLoading={action.busy}
            onClick={submit}
            data-test-subj="queryCacheSaveRule"
          >
            {conflict && theirs ? 'Replace their version' : 'Save rule'}
          </EuiButton>
        )
      }
    >
      <div ref={body} style={{ scrollMarginTop: 24 }}>
        <Stack>
          {action.error !== undefined && <Failure title="The rule was not saved" error={action.error} />}
          {conflict && !action.busy && <TheirVersion rule={theirs} />}
          <Columns min={220}>
            <TextField
              label="Name"
              value={fields.id}
              error={form.errors.id}
              disabled={form.disabled}
              onChange={(id) => form.onChange({ id })}
              testSubject="queryCacheRuleName"
            />
            <div>
              <EuiFormRow label="Position" fullWidth>
                <Select<string>
                  options={Object.fromEntries(['First', ...others.map(({ id }) => `After ${id}`)].entries())}
                  value={`${position}`}
                  disabled={form.disabled}
                  onChange={(chosen) => onChange({ ...draft, position: Number(chosen), touched: true })}
                />
              </EuiFormRow>
            </div>
          </Columns>
          <TextField
            label="Description"
            placeholder="Why this rule exists (optional)"
            value={fields.description}
            error={form.errors.description}
            disabled={form.disabled}
            onChange={(text) => form.onChange({ description: text || undefined })}
          />
          <EuiSwitch
            label="Enabled"
            checked={fields.enabled !== false}
            disabled={form.disabled}
            onChange={() => form.onChange({ enabled: fields.enabled === false ? undefined : false })}
          />
          <EuiHorizontalRule margin="xs" />
          <ConditionsForm {...form} />
          <EuiHorizontalRule margin="xs" />
          <CachingForm {...form} brief={brief} />
          {!brief && <EuiHorizontalRule margin="xs" />}
          {!brief && <ModifiersForm {...form} registered={saved.modifiers} />}
        </Stack>
      </div>
    </Flyout>
  );
};
