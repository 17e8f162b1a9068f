import { EuiAccordion, EuiProgress, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import type { StatsDetails } from '../../../common/api';
import { NOT_STORED_REASONS } from '../../../common/api';
import type { MissCause } from '../../../common/outcome';
import { BYPASS_REASONS } from '../../../common/outcome';
import { DECLINE_REASONS } from '../../../common/slices';
import { Columns, Note, Section, Stack } from '../components/layout';
import { formatCount } from '../format';
import { ranked } from './verdict';

const MISS_CAUSES: Record<MissCause, string> = {
  absent: 'The cache held no answer to this search.',
  expired: 'The answer was older than its rule allows.',
  changed: 'The data had changed.',
  moved: 'The time window had moved too far.',
  forced: 'The viewer asked for a fresh answer.',
};

interface ReasonListProps {
  counts: Partial<Record<string, number>>;
  words: Record<string, string>;
  none: string;
}

const ReasonList = ({ counts, words, none }: ReasonListProps): ReactElement => {
  const reasons = ranked(counts);
  const total = reasons.reduce((sum, [, count]) => sum + count, 0);
  if (total === 0) return <Note>{none}</Note>;
  return (
    <ul style={{ display: 'grid', gap: 12 }}>
      {reasons.map(([reason, count]) => (
        <li key={reason}>
          <EuiText size="s">
            <div style={{ display: 'flex', justifyContent: 'space-between', gap: 16, marginBottom: 4 }}>
              <span>{words[reason] ?? reason}</span>
              <strong>{formatCount(count)}</strong>
            </div>
          </EuiText>
          <EuiProgress size="s" color="subdued" value={count} max={total} aria-hidden />
        </li>
      ))}
    </ul>
  );
};

const MoreReasons = ({
  id,
  title,
  ...list
}: Omit<ReasonListProps, 'none'> & { id: string; title: string }): ReactElement | null =>
  ranked(list.counts).length === 0 ? null : (
    <EuiAccordion id={id} buttonContent={<EuiText size="s">{title}</EuiText>} paddingSize="s">
      <ReasonList {...list} none="" />
    </EuiAccordion>
  );

export const Reasons = ({ details }: { details: StatsDetails }): ReactElement => (
  <Columns min={360}>
    <Section title="Why searches missed">
      <Stack>
        <ReasonList counts={details.miss_causes} words={MISS_CAUSES} none="No search has missed." />
        <MoreReasons
          id="queryCacheNotStored"
          title="Why answers were not kept"
          counts={details.not_stored}
          words={NOT_STORED_REASONS}
        />
        <MoreReasons
          id="queryCacheDeclines"
          title="Why misses were not topped up"
          counts={details.declines}
          words={DECLINE_REASONS}
        />
      </Stack>
    </Section>
    <Section title="Why searches went around the cache">
      <ReasonList
        counts={details.bypasses}
        words={BYPASS_REASONS}
        none="No search has gone around the cache."
      />
    </Section>
  </Columns>
);
