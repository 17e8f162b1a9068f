import { EuiCallOut, EuiEmptyPrompt, EuiErrorBoundary, EuiPageHeader, EuiSpacer } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useCallback, useEffect, useMemo, useState } from 'react';
import { AdvicePage } from './advice/advice_page';
import type { ApiClient } from './api_client';
import { createApiClient, failedWith } from './api_client';
import type { AppHost } from './app_host';
import { CachingSwitch } from './caching_switch';
import { Loaded } from './components/loaded';
import { useToasts } from './components/toasts';
import { EntriesPage } from './entries/entries_page';
import { OverviewPage } from './overview/overview_page';
import { RulesPage } from './rules/rules_page';
import { ServicesContext } from './services';
import { SettingsPage } from './settings/settings_page';
import { TesterPage } from './tester/tester_page';
import { LIVE, useResource } from './use_resource';

const PAGES = [
  { id: 'overview', label: 'Overview', Page: OverviewPage },
  { id: 'rules', label: 'Rules', Page: RulesPage },
  { id: 'tester', label: 'Tester', Page: TesterPage },
  { id: 'entries', label: 'Entries', Page: EntriesPage },
  { id: 'advice', label: 'Advice', Page: AdvicePage },
  { id: 'settings', label: 'Settings', Page: SettingsPage },
] as const;

const usePage = ({ location }: AppHost): (typeof PAGES)[number] => {
  const [name, setName] = useState(() => location.page());
  useEffect(() => location.listen(() => setName(location.page())), [location]);
  return PAGES.find(({ id }) => id === name) ?? PAGES[0];
};

interface ShellProps {
  host: AppHost;
  api: ApiClient;
  canManage: boolean;
}

const Shell = ({ host, api, canManage }: ShellProps): ReactElement => {
  const current = usePage(host);
  const { notices, toasts } = useToasts();
  const settings = useResource(
    useCallback(() => api('GET settings'), [api]),
    LIVE,
  );
  const services = useMemo(
    () => ({ host, api, canManage, settings, notices }),
    [host, api, canManage, settings, notices],
  );
  return (
    <ServicesContext.Provider value={services}>
      <EuiPageHeader
        pageTitle="Query Cache"
        description="Answers repeated searches without asking the cluster again."
        rightSideItems={[<CachingSwitch key="caching" />]}
        bottomBorder
        tabs={PAGES.map(({ id, label }) => ({
          label,
          isSelected: id === current.id,
          onClick: () => host.location.go(id),
          'data-test-subj': `queryCacheTab-${id}`,
        }))}
      />
      <EuiSpacer size="l" />
      {settings.data?.caching === false && (
        <>
          <EuiCallOut
            color="warning"
            iconType="pause"
            size="s"
            title="Caching is off. Every search goes to the cluster."
          />
          <EuiSpacer size="m" />
        </>
      )}
      <div role="tabpanel" aria-label={current.label} data-test-subj={`queryCachePage-${current.id}`}>
        <EuiErrorBoundary key={current.id}>
          <current.Page />
        </EuiErrorBoundary>
      </div>
      {toasts}
    </ServicesContext.Provider>
  );
};

export const App = ({ host }: { host: AppHost }): ReactElement => {
  const api = useMemo(() => createApiClient(host), [host]);
  const access = useResource(useCallback(() => api('GET access'), [api]));
  if (failedWith(access.error, 403)) {
    return (
      <EuiEmptyPrompt
        iconType="lock"
        title={<h1>You do not have access to Query Cache</h1>}
        body={<p>Ask an administrator for the right to see or manage it.</p>}
      />
    );
  }
  return (
    <Loaded resource={access} what="Query Cache">
      {({ can_manage: canManage }) => <Shell host={host} api={api} canManage={canManage} />}
    </Loaded>
  );
};
