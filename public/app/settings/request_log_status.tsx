import { EuiButton, EuiCallOut, EuiLink, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useState } from 'react';
import type { RequestLogResponse, RequestLogSetupResponse } from '../../../common/api';
import { Facts, Note, Stack } from '../components/layout';
import { Failure } from '../components/loaded';
import { download } from '../download';
import { formatCount, messageOf } from '../format';
import { useServices } from '../services';
import { useAction } from '../use_action';

const DASHBOARD_FILE = 'query-cache-monitoring.ndjson';

const Setup = (): ReactElement => {
  const { api, host } = useServices();
  const [installed, setInstalled] = useState<RequestLogSetupResponse>();
  const action = useAction();
  const install = (): void =>
    action.run(async () => {
      setInstalled(undefined);
      const setup = await api('POST request_log/setup');
      if (!host.importSavedObjects) download(DASHBOARD_FILE, setup.saved_objects);
      await host.importSavedObjects?.(setup.saved_objects).catch((error: unknown) => {
        throw new Error(
          `The index template is installed, but the dashboard could not be imported. ${messageOf(error)}`,
        );
      });
      setInstalled(setup);
    });
  const href = installed && host.dashboardUrl?.(installed.dashboard_id, undefined);
  return (
    <Stack gap={8}>
      <div>
        <EuiButton
          size="s"
          isLoading={action.busy}
          onClick={install}
          data-test-subj="queryCacheInstallMonitoring"
        >
          {host.importSavedObjects
            ? 'Install the template and the dashboard'
            : 'Install the template and download the dashboard'}
        </EuiButton>
      </div>
      {action.error !== undefined && <Failure title="Monitoring was not set up" error={action.error} />}
      <div role="status">
        {installed ? (
          <EuiText size="s">
            Installed the index template {installed.template}.{' '}
            {href ? (
              <EuiLink href={href} data-test-subj="queryCacheMonitoringLink">
                Open the monitoring dashboard
              </EuiLink>
            ) : (
              `Import ${DASHBOARD_FILE} under Saved Objects in Kibana or OpenSearch Dashboards.`
            )}
          </EuiText>
        ) : (
          <Note size="xs">An index template for the log, and a monitoring dashboard that reads it.</Note>
        )}
      </div>
    </Stack>
  );
};

export const RequestLogStatus = ({ log }: { log: RequestLogResponse }): ReactElement => {
  const { canManage } = useServices();
  const index = `${log.index}${log.own_cluster ? ', through requestLog.cluster' : ''}`;
  return (
    <Stack>
      {log.last_error && (
        <EuiCallOut
          color="warning"
          iconType="alert"
          size="s"
          title="The log cannot be written. Searches are not affected."
        >
          <p style={{ overflowWrap: 'anywhere' }}>{log.last_error}</p>
        </EuiCallOut>
      )}
      {(log.enabled || log.written + log.dropped > 0) && (
        <Facts
          min={120}
          facts={[
            ['Goes to', log.output === 'file' ? 'The log file' : index],
            ['Written by this node', formatCount(log.written)],
            ['Waiting', formatCount(log.queued)],
            ['Dropped', formatCount(log.dropped)],
          ]}
        />
      )}
      {canManage && <Setup />}
    </Stack>
  );
};
