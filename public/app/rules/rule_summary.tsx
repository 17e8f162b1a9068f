import { EuiIcon, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useMemo } from 'react';
import type { Rule } from '../../../common/rules';
import { Note } from '../components/layout';
import { describeHiding, hidingOf } from './hidden_rules';
import { conditionWords, effectWords } from './rule_words';

export const Conditions = ({ rule }: { rule: Rule }): ReactElement => {
  const conditions = conditionWords(rule.match);
  return (
    <>
      {conditions.length === 0 && 'Every search'}
      {conditions.map(([label, value]) => (
        <div key={label}>
          {label} <strong style={{ fontWeight: 600 }}>{value}</strong>
        </div>
      ))}
    </>
  );
};

export const Effect = ({ rule }: { rule: Rule }): ReactElement => {
  const { main, extras } = effectWords(rule);
  return (
    <>
      {main}
      {extras.length > 0 && <Note size="xs">{extras.join(', ')}</Note>}
    </>
  );
};

interface HiddenWarningProps {
  rule: Rule;
  rules: readonly Rule[];
  /** How many of `rules` come before it. */
  position: number;
}

/** Worked out here, for the rows in view, because every pair of a thousand rules would stall the page. */
export const HiddenWarning = ({ rule, rules, position }: HiddenWarningProps): ReactElement | null => {
  const hiding = useMemo(() => hidingOf(rule, rules.slice(0, position)), [rule, rules, position]);
  if (!hiding) return null;
  return (
    <EuiText size="xs" color="warning" data-test-subj="queryCacheHiddenRule">
      <EuiIcon type="alert" size="s" aria-hidden /> {describeHiding(hiding)}
    </EuiText>
  );
};
