import { EuiButton, EuiEmptyPrompt, EuiPanel, EuiText, EuiTitle } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useCallback } from 'react';
import type { Advice, AdviceResponse } from '../../../common/api';
import { failedWith } from '../api_client';
import { Code } from '../components/code';
import { Heading, Note, Row, Stack } from '../components/layout';
import { Loaded, RefreshButton } from '../components/loaded';
import { formatBytes, formatMillis, plural, unbroken } from '../format';
import { useServices } from '../services';
import { useAction } from '../use_action';
import { useResource } from '../use_resource';

const Saving = ({ saving }: Pick<Advice, 'saving'>): ReactElement => {
  const freesMemory = saving.cluster_ms === 0 && saving.bytes !== undefined;
  return (
    <div style={{ flex: '0 0 210px' }}>
      <Note size="xs">Estimated saving</Note>
      <EuiTitle size="m">
        <p>{freesMemory ? formatBytes(saving.bytes ?? 0) : formatMillis(saving.cluster_ms)}</p>
      </EuiTitle>
      <Note size="xs">
        {freesMemory ? 'of memory' : `of cluster time, over ${plural(saving.searches, 'search', 'searches')}`}
      </Note>
    </div>
  );
};

const AdviceCard = ({ advice, onOutdated }: { advice: Advice; onOutdated(): void }): ReactElement => {
  const { api, canManage, notices, settings } = useServices();
  const { title, detail, change, remedy } = advice;
  const action = useAction((error) => {
    if (!failedWith(error, 409)) return notices.failure('Nothing was changed', error);
    notices.warning(
      'Nothing was changed',
      'The rules have changed since this advice was worked out. It is now up to date.',
    );
    return onOutdated();
  });
  const apply = (): void =>
    action.run(async () => {
      if (change?.path === 'rules') await api('PUT rules', { body: change.body });
      if (change?.path === 'settings') settings.set(await api('PUT settings', { body: change.body }));
      notices.success(
        'Advice applied',
        `You can change it again under ${change?.path === 'rules' ? 'Rules' : 'Settings'}.`,
      );
      onOutdated();
    });
  return (
    <EuiPanel hasBorder hasShadow={false} role="group" aria-label={title}>
      <Row gap={24} style={{ alignItems: 'flex-start' }}>
        <Saving saving={advice.saving} />
        <div style={{ flex: '1 1 320px', minWidth: 0, overflowWrap: 'anywhere' }}>
          <Stack gap={8}>
            <Heading level="h3" title={title} />
            <EuiText size="s">{detail}</EuiText>
            {remedy && (
              <>
                <Note size="xs">Put this in the settings file, and restart:</Note>
                <Code text={remedy} language="yaml" />
              </>
            )}
          </Stack>
        </div>
        {change && canManage && (
          <EuiButton size="s" isLoading={action.busy} onClick={apply} style={{ maxWidth: '100%' }}>
            {change.label}
          </EuiButton>
        )}
      </Row>
    </EuiPanel>
  );
};

const basisOf = ({ observed_searches: searches, observed_ms: millis }: AdviceResponse): string =>
  `${plural(searches, 'search', 'searches')} on this node in the last ${unbroken(formatMillis(millis))}`;

export const AdvicePage = (): ReactElement => {
  const { api } = useServices();
  const advice = useResource(useCallback(() => api('GET advice'), [api]));
  return (
    <Stack>
      <Heading
        title="Advice"
        note={
          advice.data?.advice.length
            ? `What each change would have saved over ${basisOf(advice.data)}.`
            : 'Changes that would save more, worked out from the searches that the cache sees.'
        }
        actions={<RefreshButton of={advice} />}
      />
      <Loaded resource={advice} what="the advice">
        {(data) => (
          <Stack>
            {data.advice.map((each) => (
              <AdviceCard key={each.id} advice={each} onOutdated={advice.reload} />
            ))}
            {data.advice.length === 0 && (
              <EuiEmptyPrompt
                iconType={data.observed_searches === 0 ? 'clock' : 'check'}
                titleSize="xs"
                title={
                  <h3>
                    {data.observed_searches === 0 ? 'No searches to learn from yet' : 'Nothing to suggest'}
                  </h3>
                }
                body={
                  <p>
                    {data.observed_searches > 0 && `No change stands out from ${basisOf(data)}. `}
                    Advice starts afresh whenever the rules or settings change.
                  </p>
                }
              />
            )}
          </Stack>
        )}
      </Loaded>
    </Stack>
  );
};
