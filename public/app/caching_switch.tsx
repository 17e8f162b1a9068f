import { EuiBadge, EuiSwitch } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import { Row } from './components/layout';
import { useServices } from './services';
import { useAction } from './use_action';

/** It asks for no confirmation: whoever reaches for it is in a hurry, and turning it back on undoes it. */
export const CachingSwitch = (): ReactElement => {
  const { api, canManage, settings, notices } = useServices();
  const action = useAction((error) => notices.failure('Caching was not switched', error));
  const switchTo = (caching: boolean): void =>
    action.run(async () => {
      settings.set(await api('PUT settings', { body: { caching } }));
      notices.success(
        caching ? 'Caching is on' : 'Caching is off',
        'Any other node follows within 10 seconds.',
      );
    });
  return (
    <Row style={{ minHeight: 40 }}>
      {!canManage && (
        <EuiBadge color="hollow" iconType="lock">
          Read only
        </EuiBadge>
      )}
      {settings.data && (
        <EuiSwitch
          label="Caching"
          checked={settings.data.caching}
          disabled={!canManage}
          onChange={() => switchTo(!settings.data?.caching)}
          data-test-subj="queryCacheSwitch"
        />
      )}
    </Row>
  );
};
