import { EuiButton, EuiIcon, EuiPanel, EuiProgress, EuiSpacer, EuiText, EuiTitle } from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React, { useCallback } from 'react';
import type { StatsDetails, StatsResponse } from '../../../common/api';
import { MINUTE } from '../../../common/duration';
import { Columns, Note, Row } from '../components/layout';
import { formatBytes, formatDateTime, formatMillis, formatShare, NO_VALUE, plural } from '../format';
import { useServices } from '../services';
import { useResource } from '../use_resource';
import { verdictOf } from './verdict';

export interface StatsProps {
  stats: StatsResponse;
  details: StatsDetails;
}

const TONES = {
  good: { icon: 'check', color: 'success' },
  neutral: { icon: 'clock', color: 'subdued' },
  poor: { icon: 'alert', color: 'warning' },
} as const;

export const VerdictBanner = ({ stats, details }: StatsProps): ReactElement => {
  const { api, host } = useServices();
  const advice = useResource(
    useCallback(() => api('GET advice'), [api]),
    MINUTE,
  ).data?.advice;
  const { tone, headline, detail } = verdictOf(stats, details);
  const { icon, color } = TONES[tone];
  return (
    <EuiPanel color={color} hasShadow={false} paddingSize="m" data-test-subj="queryCacheVerdict">
      <Row gap={16}>
        <EuiIcon type={icon} color={color} size="xl" aria-hidden />
        <div style={{ flex: '1 1 240px' }}>
          <EuiTitle size="s">
            <h2>{headline}</h2>
          </EuiTitle>
          <EuiText size="s">{detail}</EuiText>
        </div>
        {advice && advice.length > 0 && (
          <EuiButton size="s" onClick={() => host.location.go('advice')}>
            See {plural(advice.length, 'way')} to save more
          </EuiButton>
        )}
      </Row>
    </EuiPanel>
  );
};

interface FigureProps {
  id: string;
  label: string;
  value: ReactNode;
  children: ReactNode;
}

const Figure = ({ id, label, value, children }: FigureProps): ReactElement => (
  <EuiPanel hasBorder hasShadow={false} paddingSize="m" role="group" aria-label={label}>
    <EuiText size="s">{label}</EuiText>
    <EuiTitle size="m">
      <p data-test-subj={`queryCacheFigure-${id}`}>{value}</p>
    </EuiTitle>
    <EuiSpacer size="xs" />
    {children}
  </EuiPanel>
);

const Aside = ({ children }: { children: ReactNode }): ReactElement => (
  <span style={{ fontSize: 14, fontWeight: 400, letterSpacing: 0, whiteSpace: 'nowrap' }}>{children}</span>
);

const savingNote = (stats: StatsResponse): string => {
  const {
    saved_time_in_millis: saved,
    cluster_time_in_millis: spent,
    overhead_time_in_millis: overhead,
  } = stats;
  const extra = `${formatMillis(overhead)} of extra work for time slices`;
  if (saved < 0) return `A loss: ${extra}, against ${formatMillis(saved + overhead)} spared`;
  if (saved + spent === 0) return 'What the cluster would have spent on hits';
  const share = `${formatShare(saved, saved + spent)} of the ${formatMillis(saved + spent)} that hits and misses would have cost`;
  return overhead > 0 ? `${share}, after ${extra}` : share;
};

export const Figures = ({ stats, details }: StatsProps): ReactElement => {
  const { hit, miss } = details.latency;
  const { saved_time_in_millis: saved, memory_size_in_bytes: used } = stats;
  const nodes = Object.values(details.nodes);
  const since = Math.min(...nodes.map(({ started_at: startedAt }) => startedAt));
  return (
    <div>
      <Columns min={190}>
        <Figure id="hitRatio" label="Hit ratio" value={formatShare(stats.hit_count, stats.total_count)}>
          <Note size="xs">
            {plural(stats.hit_count, 'hit')} in {plural(stats.total_count, 'search', 'searches')}
            {stats.bypass_count > 0 && `, not counting ${plural(stats.bypass_count, 'bypass', 'bypasses')}`}
          </Note>
        </Figure>
        <Figure id="saved" label="Cluster time saved" value={formatMillis(saved)}>
          <Note size="xs">{savingNote(stats)}</Note>
        </Figure>
        <Figure
          id="latency"
          label="Typical wait, cached"
          value={
            <>
              {hit.count > 0 ? formatMillis(hit.p50_ms) : NO_VALUE}{' '}
              {miss.count > 0 && <Aside>vs {formatMillis(miss.p50_ms)} uncached</Aside>}
            </>
          }
        >
          <Note size="xs">
            {hit.count > 0 && miss.count > 0
              ? `95th percentile: ${formatMillis(hit.p95_ms)} vs ${formatMillis(miss.p95_ms)}`
              : 'The median, once there are hits and misses'}
          </Note>
        </Figure>
        <Figure
          id="memory"
          label="Memory"
          value={
            <>
              {formatBytes(used)} <Aside>of {formatBytes(details.memory_limit_in_bytes)}</Aside>
            </>
          }
        >
          <EuiProgress
            size="s"
            color="primary"
            value={used}
            max={details.memory_limit_in_bytes}
            aria-label="Memory in use"
          />
          <EuiSpacer size="xs" />
          <Note size="xs">
            {plural(stats.cache_size + details.slice_entries, 'entry', 'entries')},{' '}
            {plural(stats.evictions, 'eviction')}
          </Note>
        </Figure>
      </Columns>
      <EuiSpacer size="s" />
      {nodes.length > 0 && (
        <Note size="xs">
          Counted since {formatDateTime(since)}, on {plural(nodes.length, 'node')}.
        </Note>
      )}
    </div>
  );
};
