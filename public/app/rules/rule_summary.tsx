import { EuiIcon, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useMemo } from 'react';
import { describeHiding, hidingOf } from '../../../common/hidden_rules';
import { describeMistypedPattern } from '../../../common/mistyped_patterns';
import type { Rule } from '../../../common/rules';
import { Note } from '../components/layout';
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

interface RuleWarningsProps {
  rule: Rule;
  rules: readonly Rule[];
  /** How many of `rules` come before it. */
  position: number;
}

const Warning = ({ text, subject }: { text: string; subject: string }): ReactElement => (
  <EuiText size="xs" color="warning" data-test-subj={subject}>
    <EuiIcon type="alert" size="s" aria-hidden /> {text}
  </EuiText>
);

/** Worked out here, for the rows in view, because every pair of a thousand rules would stall the page. */
export const RuleWarnings = ({ rule, rules, position }: RuleWarningsProps): ReactElement => {
  const hiding = useMemo(() => hidingOf(rule, rules.slice(0, position)), [rule, rules, position]);
  const mistake = describeMistypedPattern(rule);
  return (
    <>
      {hiding && <Warning text={describeHiding(hiding)} subject="queryCacheHiddenRule" />}
      {mistake && <Warning text={mistake} subject="queryCacheMistypedRule" />}
    </>
  );
};
