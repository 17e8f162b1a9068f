import { EuiButtonGroup, EuiSelect } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';

interface ChoiceProps<T extends string> {
  /** The words for each value, in the order shown. */
  options: Partial<Record<T, string>>;
  value: T;
  onChange(value: NoInfer<T>): void;
}

/** A few choices side by side. The label is for screen readers, and must be unique on its page. */
export function Toggle<T extends string>({
  label,
  options,
  value,
  onChange,
}: ChoiceProps<T> & { label: string }): ReactElement {
  const prefix = `queryCache-${label.replace(/\W/g, '')}-`;
  return (
    <div style={{ minWidth: 0, overflowX: 'auto', padding: 2 }}>
      <EuiButtonGroup
        legend={label}
        buttonSize="compressed"
        options={Object.entries(options).map(([id, words]) => ({ id: prefix + id, label: words as string }))}
        idSelected={prefix + value}
        onChange={(id) => onChange(id.slice(prefix.length) as T)}
      />
    </div>
  );
}

/** A drop-down list. It passes on the id and the handlers that a form row gives its field. */
export function Select<T extends string>({
  options,
  onChange,
  ...field
}: ChoiceProps<T> & { disabled?: boolean }): ReactElement {
  return (
    <EuiSelect
      {...field}
      fullWidth
      options={Object.entries(options).map(([value, text]) => ({ value, text: text as string }))}
      onChange={({ target }) => onChange(target.value as T)}
    />
  );
}
