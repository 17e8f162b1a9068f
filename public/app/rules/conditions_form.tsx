import { EuiAccordion, EuiComboBox, EuiFormRow, EuiSpacer, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useState } from 'react';
import { splitList } from '../../../common/pattern';
import type { RuleMatch } from '../../../common/rules';
import type { AppHost } from '../app_host';
import { Select } from '../components/choice';
import { Columns, Heading, Stack } from '../components/layout';
import { TextField } from '../components/text_field';
import { useServices } from '../services';
import type { FieldErrors, RuleFields } from './rule_draft';
import { patched } from './rule_draft';
import type { PatternCondition } from './rule_words';
import { CONDITION_LABELS, PATTERN_CONDITIONS } from './rule_words';

/** What each part of the rule form is given. */
export interface FormProps {
  fields: RuleFields;
  errors: FieldErrors;
  disabled: boolean;
  onChange(changes: Partial<RuleFields>): void;
}

interface Condition {
  help?: string;
  /** Its values may hold commas, so a comma does not start another. */
  commas?: true;
  /** Elsewhere it is shown only for a rule that has it. */
  onlyIn?: AppHost['kind'];
}

const CONDITIONS: Record<PatternCondition, Condition> = {
  index: { help: 'Type a pattern such as logs-* and press Enter. Start with - to exclude.' },
  dashboard: { help: 'Its title or its id.', commas: true },
  app: { help: 'Such as dashboards or discover.' },
  space: { onlyIn: 'kibana' },
  tenant: { onlyIn: 'osd', commas: true },
  user: { commas: true },
  role: { commas: true },
  strategy: { help: 'Such as ese, opensearch or msearch.' },
  method: { onlyIn: 'proxy', help: 'Such as GET.' },
  path: { onlyIn: 'proxy', help: 'Also matches requests that are not searches.', commas: true },
};

const COMMON: readonly string[] = ['index', 'dashboard', 'kind'];

const KINDS = { any: 'Anything', aggregations: 'Aggregations only (size: 0)', documents: 'Documents' };

export const ConditionsForm = ({
  fields: { match = {} },
  errors,
  disabled,
  onChange,
}: FormProps): ReactElement => {
  const { host } = useServices();
  const [given] = useState(() => Object.keys(match));
  const change = (changes: Partial<RuleMatch>): void => onChange({ match: patched(match, changes) });

  const patternField = (name: PatternCondition): ReactElement => {
    const { help, commas } = CONDITIONS[name];
    const patterns = [match[name] ?? []].flat();
    const error = errors[`match.${name}`];
    const set = (list: string[]): void =>
      change({ [name]: list.length === 1 ? list[0] : [...new Set(list)] });
    return (
      <div key={name}>
        <EuiFormRow
          label={CONDITION_LABELS[name]}
          helpText={help}
          error={error}
          isInvalid={error !== undefined}
          fullWidth
        >
          <EuiComboBox
            noSuggestions
            fullWidth
            placeholder="Any"
            isDisabled={disabled}
            isInvalid={error !== undefined}
            selectedOptions={patterns.map((label) => ({ label }))}
            onCreateOption={(text) =>
              set([...patterns, ...(commas ? [text.trim()].filter(Boolean) : splitList(text))])
            }
            onChange={(options) => set(options.map(({ label }) => label))}
            data-test-subj={`queryCacheMatch-${name}`}
          />
        </EuiFormRow>
      </div>
    );
  };
  const windowField = (bound: 'min' | 'max', label: string, example: string): ReactElement => (
    <TextField
      label={label}
      help={`Such as ${example}.`}
      placeholder="Any"
      value={match.window?.[bound]}
      error={errors[`match.window.${bound}`]}
      disabled={disabled}
      onChange={(text) => change({ window: patched(match.window, { [bound]: text.trim() || undefined }) })}
    />
  );
  const rarer = PATTERN_CONDITIONS.filter(
    (name) =>
      !COMMON.includes(name) &&
      (given.includes(name) || (CONDITIONS[name].onlyIn ?? host.kind) === host.kind),
  );
  return (
    <Stack>
      <Heading
        level="h3"
        title="Which searches"
        note="Every condition that you fill in must hold. In patterns, * is any text."
      />
      {patternField('index')}
      <Columns min={220}>
        {patternField('dashboard')}
        <div>
          <EuiFormRow label="Returns" fullWidth>
            <Select<keyof typeof KINDS>
              options={KINDS}
              value={match.kind ?? 'any'}
              disabled={disabled}
              onChange={(kind) => change({ kind: kind === 'any' ? undefined : kind })}
            />
          </EuiFormRow>
        </div>
      </Columns>
      <EuiAccordion
        id="queryCacheMoreConditions"
        buttonContent={<EuiText size="s">More conditions</EuiText>}
        initialIsOpen={given.some((name) => !COMMON.includes(name))}
      >
        <EuiSpacer size="m" />
        <Columns min={220}>
          {windowField('min', 'Shortest time window', '24h')}
          {windowField('max', 'Longest time window', '30d')}
          {rarer.map(patternField)}
        </Columns>
      </EuiAccordion>
    </Stack>
  );
};
