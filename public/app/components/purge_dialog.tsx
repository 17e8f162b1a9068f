import type { ReactElement, ReactNode } from 'react';
import React from 'react';
import type { PurgeRequest } from '../../../common/api';
import { plural } from '../format';
import { useServices } from '../services';
import { Confirm } from './confirm';

interface PurgeDialogProps {
  title: string;
  /** Undefined until the administrator has said what to purge. */
  request: PurgeRequest | undefined;
  onPurged?(): void;
  onClose(): void;
  children?: ReactNode;
}

export const PurgeDialog = ({
  title,
  request,
  onPurged,
  onClose,
  children,
}: PurgeDialogProps): ReactElement => {
  const { api, notices } = useServices();
  const purge = async (): Promise<void> => {
    if (!request) return;
    const { purged, warning, note } = await api('POST purge', { body: request });
    const outcome = `Purged ${plural(purged, 'entry', 'entries')}`;
    if (warning) notices.warning(`${outcome} on this node only`, warning);
    else notices.success(outcome, note ?? 'Any other node follows within 10 seconds.');
    onPurged?.();
  };
  return (
    <Confirm title={title} verb="Purge" disabled={!request} onConfirm={purge} onClose={onClose}>
      {children}
      <p>The next search for a purged answer goes to the cluster. No data in the cluster is touched.</p>
    </Confirm>
  );
};
