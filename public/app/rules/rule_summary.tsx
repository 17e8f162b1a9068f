import { EuiIcon, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import type { Rule } from '../../../common/rules';
import { Note } from '../components/layout';
import type { Hiding } from './hidden_rules';
import { describeHiding } from './hidden_rules';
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

export const HiddenWarning = ({ hiding }: { hiding: Hiding | undefined }): ReactElement | null =>
  hiding ? (
    <EuiText size="xs" color="warning" data-test-subj="queryCacheHiddenRule">
      <EuiIcon type="alert" size="s" aria-hidden /> {describeHiding(hiding)}
    </EuiText>
  ) : null;
