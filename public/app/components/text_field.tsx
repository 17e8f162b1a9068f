import { EuiFieldText, EuiFormRow } from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React from 'react';

interface TextFieldProps {
  label: string;
  value: string | undefined;
  onChange(value: string): void;
  help?: ReactNode;
  error?: string;
  placeholder?: string;
  disabled?: boolean;
  testSubject?: string;
}

export const TextField = (props: TextFieldProps): ReactElement => {
  const { label, value = '', onChange, help, error, placeholder, disabled, testSubject } = props;
  return (
    <div>
      <EuiFormRow label={label} helpText={help} error={error} isInvalid={error !== undefined} fullWidth>
        <EuiFieldText
          value={value}
          onChange={({ target }) => onChange(target.value)}
          placeholder={placeholder}
          isInvalid={error !== undefined}
          aria-invalid={error !== undefined}
          disabled={disabled}
          autoComplete="off"
          fullWidth
          data-test-subj={testSubject}
        />
      </EuiFormRow>
    </div>
  );
};
