import { EuiFormRow, EuiLink, EuiSwitch } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import { Select } from '../components/choice';
import { Note, Stack } from '../components/layout';
import { TextField } from '../components/text_field';
import type { FieldName } from './setting_fields';
import { FIELDS } from './setting_fields';
import type { FieldValue } from './settings_draft';

export const valueWords = (name: FieldName, value: FieldValue): string => {
  const field = FIELDS[name];
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  return field.kind === 'select' ? `“${field.options[value]}”` : value;
};

interface SettingInputProps {
  name: FieldName;
  value: FieldValue;
  /** What applies unless an administrator saves something else. */
  configured: FieldValue;
  error?: string;
  disabled: boolean;
  onChange(value: FieldValue): void;
}

export const SettingInput = ({
  name,
  value,
  configured,
  error,
  disabled,
  onChange,
}: SettingInputProps): ReactElement => {
  const field = FIELDS[name];
  const { label } = field;
  const reset = value !== configured && !disabled && (
    <EuiLink
      onClick={() => onChange(configured)}
      aria-label={`Reset to ${valueWords(name, configured)}: ${label}`}
    >
      Reset to {valueWords(name, configured)}
    </EuiLink>
  );
  const help = (field.help || reset) && (
    <span>
      {field.help} {reset}
    </span>
  );
  if (typeof value === 'boolean') {
    return (
      <Stack gap={4}>
        <EuiSwitch label={label} checked={value} disabled={disabled} onChange={() => onChange(!value)} />
        {field.help && <Note size="xs">{field.help}</Note>}
      </Stack>
    );
  }
  if (field.kind !== 'select') {
    return (
      <TextField
        label={label}
        help={help}
        error={error}
        value={value}
        disabled={disabled}
        onChange={onChange}
      />
    );
  }
  return (
    <div>
      <EuiFormRow label={label} helpText={help} error={error} isInvalid={error !== undefined} fullWidth>
        <Select<string> options={field.options} value={value} disabled={disabled} onChange={onChange} />
      </EuiFormRow>
    </div>
  );
};
