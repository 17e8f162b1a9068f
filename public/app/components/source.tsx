import { EuiLink } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import { useServices } from '../services';
import { Note } from './layout';

interface Titled {
  id: string;
  title?: string;
}

interface SourceProps {
  dashboard?: Titled;
  panel?: Titled;
  space?: string;
  /** Shown for a search that came from no dashboard. */
  otherwise: string;
}

const nameOf = ({ id, title }: Titled): string => title || id;

/** The panel and the dashboard that a search came from, linked where the host has dashboards. */
export const Source = ({ dashboard, panel, space, otherwise }: SourceProps): ReactElement => {
  const { host } = useServices();
  if (!dashboard) return <>{panel ? nameOf(panel) : otherwise}</>;
  const href = host.dashboardUrl?.(dashboard.id, space);
  const board = (
    <>
      {href === undefined ? nameOf(dashboard) : <EuiLink href={href}>{nameOf(dashboard)}</EuiLink>}
      {space && space !== 'default' && ` (${space})`}
    </>
  );
  if (!panel) return board;
  return (
    <>
      {nameOf(panel)}
      <Note size="xs">{board}</Note>
    </>
  );
};
