import { EuiComboBox, EuiFormRow, EuiRadioGroup } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useState } from 'react';
import type { EntryRow, PurgeRequest } from '../../../common/api';
import { PurgeDialog } from '../components/purge_dialog';

const SCOPES = [
  { id: 'queryCachePurge-all', label: 'Everything', field: undefined },
  { id: 'queryCachePurge-index', label: 'The entries of an index', field: 'index' },
  { id: 'queryCachePurge-rule', label: 'The entries of a rule', field: 'rule' },
] as const;

const FIELDS = {
  index: { label: 'Index', help: 'A name or a pattern such as logs-*. Separate several with commas.' },
  rule: { label: 'Rule', help: undefined },
};

interface PurgeChooserProps {
  /** Their indices and rules are offered as suggestions. */
  entries: EntryRow[];
  onPurged(): void;
  onClose(): void;
}

export const PurgeChooser = ({ entries, ...dialog }: PurgeChooserProps): ReactElement => {
  const [scope, setScope] = useState<string>(SCOPES[0].id);
  const [name, setName] = useState('');
  const field = SCOPES.find(({ id }) => id === scope)?.field;
  const named: PurgeRequest | undefined = field && name !== '' ? { [field]: name } : undefined;
  return (
    <PurgeDialog title="Purge the cache" request={field ? named : {}} {...dialog}>
      <EuiRadioGroup
        name="queryCachePurgeScope"
        legend={{ children: 'What to purge' }}
        options={SCOPES.map(({ id, label }) => ({ id, label }))}
        idSelected={scope}
        onChange={(id) => {
          setScope(id);
          setName('');
        }}
      />
      {field && (
        <EuiFormRow key={field} label={FIELDS[field].label} helpText={FIELDS[field].help} fullWidth>
          <EuiComboBox
            fullWidth
            singleSelection={{ asPlainText: true }}
            options={[...new Set(entries.map((entry) => entry[field]))].map((label) => ({ label }))}
            selectedOptions={name === '' ? [] : [{ label: name }]}
            onChange={([option]) => setName(option?.label ?? '')}
            onCreateOption={(text) => setName(text.trim())}
            customOptionText="Use {searchValue}"
          />
        </EuiFormRow>
      )}
    </PurgeDialog>
  );
};
