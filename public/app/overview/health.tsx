import { EuiCallOut, EuiHealth } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import type { HealthResponse, StatsDetails } from '../../../common/api';
import { Code } from '../components/code';
import { Note, Section, Stack } from '../components/layout';
import { Loaded } from '../components/loaded';
import { plural } from '../format';
import type { Resource } from '../use_resource';

/** What needs attention, for the top of the page. */
export const Troubles = ({ health }: { health: HealthResponse | undefined }): ReactElement => (
  <>
    {health?.notices.map(
      ({ id, level, title, detail, remedy }) =>
        level !== 'ok' && (
          <EuiCallOut
            key={id}
            color={level}
            iconType="alert"
            title={title}
            style={{ overflowWrap: 'anywhere' }}
          >
            {detail && <p>{detail}</p>}
            {remedy && <Code text={remedy} />}
          </EuiCallOut>
        ),
    )}
  </>
);

interface HealthProps {
  health: Resource<HealthResponse>;
  verification: StatsDetails['verification'];
}

export const Health = ({ health, verification: { compared, mismatches } }: HealthProps): ReactElement => (
  <Section title="Health">
    <Loaded resource={health} what="the health checks">
      {({ status, notices }) => (
        <Stack gap={8}>
          {status === 'ok' && <EuiHealth color="success">Nothing needs attention</EuiHealth>}
          {notices.map(({ id, level, title, detail }) => (
            <div key={id}>
              <EuiHealth color={level === 'ok' ? 'success' : level}>{title}</EuiHealth>
              <div style={{ paddingLeft: 20 }}>
                <Note size="xs">
                  {level === 'ok' ? detail : 'Needs attention: see the top of this page.'}
                </Note>
              </div>
            </div>
          ))}
          {compared > 0 && (
            <EuiHealth color={mismatches === 0 ? 'success' : 'danger'}>
              {plural(compared, 'top-up')} checked against the cluster, with{' '}
              {plural(mismatches, 'mismatch', 'mismatches')}
            </EuiHealth>
          )}
        </Stack>
      )}
    </Loaded>
  </Section>
);
