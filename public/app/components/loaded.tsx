import { EuiButton, EuiCallOut, EuiLoadingSpinner, EuiSpacer } from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React from 'react';
import { messageOf } from '../format';
import type { Resource } from '../use_resource';
import { Note, Row } from './layout';

interface FailureProps {
  title: string;
  error: unknown;
  children?: ReactNode;
}

export const Failure = ({ title, error, children }: FailureProps): ReactElement => (
  <EuiCallOut color="danger" iconType="alert" title={title} role="alert">
    <p style={{ whiteSpace: 'pre-line', overflowWrap: 'anywhere' }}>{messageOf(error)}</p>
    {children}
  </EuiCallOut>
);

interface LoadedProps<T> {
  resource: Resource<T>;
  /** Completes "Loading …" and "Could not load …". */
  what: string;
  children(data: T): ReactNode;
}

/** Shows a resource, or that it is loading, has failed or has stopped updating. */
export function Loaded<T>({
  resource: { data, error, reload },
  what,
  children,
}: LoadedProps<T>): ReactElement {
  if (data !== undefined) {
    return (
      <div>
        {error !== undefined && (
          <>
            <EuiCallOut
              color="warning"
              iconType="alert"
              size="s"
              role="status"
              title={`Could not refresh ${what}, so this may be out of date. ${messageOf(error)}`}
            />
            <EuiSpacer size="m" />
          </>
        )}
        {children(data)}
      </div>
    );
  }
  if (error !== undefined) {
    return (
      <Failure title={`Could not load ${what}`} error={error}>
        <EuiButton color="danger" size="s" onClick={reload}>
          Try again
        </EuiButton>
      </Failure>
    );
  }
  return (
    <div role="status" data-test-subj="queryCacheLoading">
      <Row style={{ justifyContent: 'center', minHeight: 160 }}>
        <EuiLoadingSpinner size="l" aria-hidden />
        <Note>Loading {what}…</Note>
      </Row>
    </div>
  );
}

/** For lists that are not live. */
export const RefreshButton = ({ of }: { of: Pick<Resource<unknown>, 'reload'> }): ReactElement => (
  <EuiButton size="s" iconType="refresh" onClick={of.reload}>
    Refresh
  </EuiButton>
);
