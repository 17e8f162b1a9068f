import { EuiBadge, EuiHealth, EuiSwitch } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import { Row } from './components/layout';
import { useServices } from './services';
import { useAction } from './use_action';

/** It asks for no confirmation: whoever reaches for it is in a hurry, and turning it back on undoes it. */
export const CachingSwitch = (): ReactElement => {
  const { api, canManage, settings, notices } = useServices();
  const action = useAction((error) => notices.failure('Caching was not switched', error));
  const caching = settings.data?.caching;
  const switchTo = (on: boolean): void =>
    action.run(async () => {
      settings.set(await api('PUT settings', { body: { caching: on } }));
      notices.success(on ? 'Caching is on' : 'Caching is off', 'Any other node follows within 10 seconds.');
    });
  return (
    <Row style={{ minHeight: 40 }}>
      {!canManage && (
        <EuiBadge color="hollow" iconType="lock">
          Read only
        </EuiBadge>
      )}
      {/* Some themes grey a disabled switch so that on looks like off. */}
      {caching !== undefined && !canManage && (
        <EuiHealth color={caching ? 'success' : 'subdued'}>Caching {caching ? 'on' : 'off'}</EuiHealth>
      )}
      {caching !== undefined && canManage && (
        <EuiSwitch
          label="Caching"
          checked={caching}
          onChange={() => switchTo(!caching)}
          data-test-subj="queryCacheSwitch"
        />
      )}
    </Row>
  );
};
