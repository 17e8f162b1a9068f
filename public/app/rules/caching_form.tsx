import { EuiFormRow } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import type { CacheMode } from '../../../common/rules';
import { Select } from '../components/choice';
import { Columns, Heading, Stack } from '../components/layout';
import { TextField } from '../components/text_field';
import type { FormProps } from './conditions_form';

type Explained<T extends string> = Record<T, [label: string, help: string]>;

const CACHE: Explained<CacheMode> = {
  auto: ['When it pays', 'Once memory is full, a query has to earn its place.'],
  always: ['Always', 'Stored on first use, even when memory is full.'],
  never: ['Never', 'These searches always go to the cluster.'],
};

const TTL: Explained<'auto' | 'exact' | 'fixed'> = {
  auto: ['Automatic', '1/300 of the time window, from 2 seconds to 5 minutes.'],
  exact: ['Exact: always current', 'Reused only while the data is unchanged.'],
  fixed: ['A fixed time', 'The same for any time window.'],
};

const SLICES: Explained<CacheMode> = {
  auto: ['When they pay', 'A query that repeats fetches only the time that changed.'],
  always: ['Always', 'Built on first use, for any window.'],
  never: ['Never', 'An expired answer is fetched again whole.'],
};

interface ModeProps<T extends string> {
  label: string;
  modes: Explained<T>;
  value: T;
  disabled: boolean;
  onChange(value: T): void;
}

function Mode<T extends string>({ label, modes, ...select }: ModeProps<T>): ReactElement {
  const options = Object.fromEntries(
    Object.entries<[string, string]>(modes).map(([mode, [words]]) => [mode, words]),
  );
  return (
    <div>
      <EuiFormRow label={label} helpText={modes[select.value][1]} fullWidth>
        <Select<T> options={options as Record<T, string>} {...select} />
      </EuiFormRow>
    </div>
  );
}

const unlessAuto = (mode: CacheMode): CacheMode | undefined => (mode === 'auto' ? undefined : mode);

export const CachingForm = ({
  fields,
  errors,
  disabled,
  onChange,
  brief,
}: FormProps & { brief: boolean }): ReactElement => {
  const { cache = 'auto', ttl = 'auto', slices = 'auto' } = fields;
  const ttlMode = ttl === 'auto' || ttl === 'exact' ? ttl : 'fixed';
  const staleField = (
    name: 'staleWhileRevalidate' | 'staleIfError',
    label: string,
    help: string,
  ): ReactElement => (
    <TextField
      label={label}
      help={help}
      placeholder="Off"
      value={fields[name]}
      error={errors[name]}
      disabled={disabled || (ttl === 'exact' && fields[name] === undefined)}
      onChange={(text) => onChange({ [name]: text.trim() || undefined })}
    />
  );
  return (
    <Stack>
      <Heading level="h3" title="How to cache them" />
      <Columns min={220}>
        <Mode
          label="Cache"
          modes={CACHE}
          value={cache}
          disabled={disabled}
          onChange={(mode) => onChange({ cache: unlessAuto(mode) })}
        />
        {!brief && (
          <Mode
            label="Time slices"
            modes={SLICES}
            value={slices}
            disabled={disabled}
            onChange={(mode) => onChange({ slices: unlessAuto(mode) })}
          />
        )}
      </Columns>
      {!brief && (
        <>
          <Columns min={220}>
            <Mode
              label="How old an answer may be (TTL)"
              modes={TTL}
              value={ttlMode}
              disabled={disabled}
              onChange={(mode) => onChange({ ttl: mode === 'fixed' ? '5m' : mode })}
            />
            {ttlMode === 'fixed' ? (
              <TextField
                label="Duration"
                help="Such as 30s, 5m, 2h or 7d."
                value={ttl}
                error={errors.ttl && 'Must be a duration above zero.'}
                disabled={disabled}
                onChange={(text) => onChange({ ttl: text.trim() })}
                testSubject="queryCacheRuleTtl"
              />
            ) : (
              <div />
            )}
          </Columns>
          <Columns min={220}>
            {staleField(
              'staleWhileRevalidate',
              'Serve expired while refreshing',
              'For this long past the TTL, such as 1m.',
            )}
            {staleField(
              'staleIfError',
              'Serve expired if the cluster fails',
              'For this long past the TTL, such as 1h.',
            )}
          </Columns>
        </>
      )}
    </Stack>
  );
};
