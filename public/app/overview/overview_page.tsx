import type { ReactElement } from 'react';
import React, { useCallback } from 'react';
import { Facts, Section, Stack } from '../components/layout';
import { Loaded } from '../components/loaded';
import { formatCount } from '../format';
import { useServices } from '../services';
import { LIVE, useResource } from '../use_resource';
import { Breakdown } from './breakdown';
import { Health, Troubles } from './health';
import { Reasons } from './reasons';
import { Figures, VerdictBanner } from './summary';
import { Timeline } from './timeline';

const COUNTERS = [
  'hit_count',
  'miss_count',
  'total_count',
  'cache_count',
  'cache_size',
  'evictions',
  'memory_size_in_bytes',
] as const;

export const OverviewPage = (): ReactElement => {
  const { api, settings } = useServices();
  const stats = useResource(
    useCallback(() => api('GET stats'), [api]),
    LIVE,
  );
  const health = useResource(
    useCallback(() => api('GET health'), [api]),
    LIVE,
  );
  return (
    <Loaded resource={stats} what="the statistics">
      {({ details, ...counters }) =>
        details && (
          <Stack>
            <VerdictBanner
              stats={counters}
              details={{ ...details, caching: settings.data?.caching ?? details.caching }}
            />
            <Troubles health={health.data} />
            <Figures stats={counters} details={details} />
            <Timeline />
            <Breakdown details={details} />
            <Reasons details={details} />

            <Health health={health} verification={details.verification} />
            <Section title="Counters" note="Named as in the engine’s own caches. Top-ups count as misses.">
              <Facts
                min={132}
                facts={COUNTERS.map((name) => [
                  name,
                  <strong key={name} data-test-subj={`queryCacheCounter-${name}`}>
                    {formatCount(counters[name])}
                  </strong>,
                ])}
              />
            </Section>
          </Stack>
        )
      }
    </Loaded>
  );
};
