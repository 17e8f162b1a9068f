import { EuiButton, EuiButtonEmpty, EuiHorizontalRule, EuiPanel, EuiText } from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React, { useCallback } from 'react';
import type { RuntimeSettings, SettingsSourcesResponse } from '../../../common/api';
import { Columns, Facts, Heading, Row, Stack } from '../components/layout';
import { Failure, Loaded } from '../components/loaded';
import { plural } from '../format';
import { useServices } from '../services';
import { useAction } from '../use_action';
import { useCloseWarning, useDraft } from '../use_draft';
import { LIVE, useResource } from '../use_resource';
import { RequestLogStatus } from './request_log_status';
import type { FieldName } from './setting_fields';
import { FIELDS } from './setting_fields';
import { SettingInput, valueWords } from './setting_input';
import type { FieldValue, SettingsDraft } from './settings_draft';
import { conflictsOf, errorsOf, fieldValueOf, namesIn, patchOf } from './settings_draft';

const SHARING = { user: 'Not shared between users', permissions: 'Shared by users with equal permissions' };

const Group = ({
  title,
  note,
  children,
}: {
  title: string;
  note: string;
  children: ReactNode;
}): ReactElement => (
  <section aria-label={title}>
    <EuiHorizontalRule margin="none" />
    <Row gap={24} style={{ alignItems: 'flex-start', padding: '24px 0 8px' }}>
      <div style={{ flex: '1 1 260px' }}>
        <Heading level="h3" title={title} note={note} />
      </div>
      <div style={{ flex: '2 1 420px', minWidth: 0 }}>
        <Stack>{children}</Stack>
      </div>
    </Row>
  </section>
);

interface SettingsFormProps {
  current: RuntimeSettings;
  sources: SettingsSourcesResponse;
}

const SettingsForm = ({ current, sources: { configured, fixed } }: SettingsFormProps): ReactElement => {
  const { api, host, canManage, settings, notices } = useServices();
  const [stored, setDraft] = useDraft<SettingsDraft>('settings');
  const draft = (canManage && stored) || {};
  const action = useAction();
  const log = useResource(
    useCallback(() => api('GET request_log'), [api]),
    LIVE,
  );
  const edited = namesIn(draft);
  useCloseWarning(edited.length > 0);

  const errors = errorsOf(draft);
  if (draft['requestLog.output']?.to === 'file' && log.data?.file_configured === false) {
    errors['requestLog.output'] = 'First name the file as requestLog.file in the settings file.';
  }
  const faulty = Object.keys(errors).length > 0;
  const conflicts = conflictsOf(draft, current);

  const change = (name: FieldName, to: FieldValue): void => {
    const { [name]: earlier, ...rest } = draft;
    const now = fieldValueOf(current, name);
    notices.clear();
    setDraft(to === now ? rest : { ...rest, [name]: { from: earlier?.from ?? now, to } });
  };
  const save = (): void =>
    action.run(async () => {
      const latest = await api('GET settings');
      settings.set(latest);
      // A change that is not on the screen yet must be seen before it is replaced.
      if (
        conflictsOf(draft, latest).some((name) => fieldValueOf(latest, name) !== fieldValueOf(current, name))
      )
        return;
      settings.set(await api('PUT settings', { body: patchOf(draft, configured) }));
      setDraft(undefined);
      log.reload();
      notices.success('Settings saved', 'They are in force here, and on any other node within 10 seconds.');
    });
  const input = (name: FieldName): ReactElement => (
    <SettingInput
      name={name}
      value={draft[name]?.to ?? fieldValueOf(current, name)}
      configured={fieldValueOf(configured, name)}
      error={errors[name]}
      disabled={!canManage || action.busy}
      onChange={(value) => change(name, value)}
    />
  );

  return (
    <Stack>
      <Heading
        title="Settings"
        note="What you save here applies to every node without a restart, in place of the settings file’s value."
      />
      <Group title="Memory" note="When it is full, the answers that save the least make room.">
        {input('memory.size')}
      </Group>
      <Group
        title="Admission"
        note="While there is room, every answer is stored. Once memory is full, these decide which are."
      >
        <Columns min={260}>
          {input('admission.policy')}
          {input('admission.history')}
          {input('admission.costlyUses')}
          {input('admission.cheapUses')}
          {input('admission.costlyFrom')}
          {input('admission.minCost')}
        </Columns>
      </Group>
      <Group
        title="Verification"
        note="Compares some answers built from time slices with the cluster’s own, in the background."
      >
        {input('slices.verify')}
      </Group>
      {host.kind !== 'proxy' && (
        <Group
          title="For viewers"
          note="A small control on dashboards and Discover tells how old cached answers are, and refreshes without the cache."
        >
          {input('viewerControl')}
        </Group>
      )}
      <Group
        title="Request log"
        note="A record of each search and its outcome, and totals for each key. It never slows a search."
      >
        {input('requestLog.enabled')}
        <Columns min={260}>
          {input('requestLog.output')}
          {input('requestLog.period')}
        </Columns>
        {input('requestLog.queries')}
        <Loaded resource={log} what="the log’s status">
          {(data) => <RequestLogStatus log={data} />}
        </Loaded>
      </Group>
      <Group
        title="Only in the settings file"
        note="These decide who can read an answer, so they cannot be changed here."
      >
        <Facts
          min={260}
          facts={[
            ['Answers', SHARING[fixed.sharing]],
            [
              'memcached',
              fixed.memcached_servers === 0 ? 'Not used' : plural(fixed.memcached_servers, 'server'),
            ],
          ]}
        />
      </Group>
      {edited.length > 0 && (
        <EuiPanel
          hasShadow
          paddingSize="none"
          role="region"
          aria-label="Unsaved changes"
          style={{ position: 'sticky', bottom: 16, zIndex: 2 }}
        >
          <EuiPanel color="primary" hasShadow={false}>
            <Stack gap={8}>
              {action.error !== undefined && (
                <Failure title="The settings were not saved" error={action.error} />
              )}
              {conflicts.map((name) => (
                <EuiText key={name} size="s" color="warning" role="alert">
                  Someone else has just set “{FIELDS[name].label}” to{' '}
                  {valueWords(name, fieldValueOf(current, name))}.
                </EuiText>
              ))}
              <Row style={{ justifyContent: 'flex-end' }}>
                <EuiText size="s" style={{ flex: '1 1 auto' }} role="status">
                  {plural(edited.length, 'unsaved change')}.{faulty && ' Correct the marked fields to save.'}
                </EuiText>
                <EuiButtonEmpty size="s" onClick={() => setDraft(undefined)}>
                  Discard
                </EuiButtonEmpty>
                <EuiButton
                  fill
                  size="s"
                  color={conflicts.length > 0 ? 'warning' : 'primary'}
                  isDisabled={faulty}
                  isLoading={action.busy}
                  onClick={save}
                  data-test-subj="queryCacheSaveSettings"
                >
                  {conflicts.length > 0 ? 'Replace their change' : 'Save changes'}
                </EuiButton>
              </Row>
            </Stack>
          </EuiPanel>
        </EuiPanel>
      )}
    </Stack>
  );
};

export const SettingsPage = (): ReactElement => {
  const { api, settings } = useServices();
  const sources = useResource(useCallback(() => api('GET settings/sources'), [api]));
  return (
    <Loaded resource={settings} what="the settings">
      {(current) => (
        <Loaded resource={sources} what="the settings">
          {(data) => <SettingsForm current={current} sources={data} />}
        </Loaded>
      )}
    </Loaded>
  );
};
