import { EuiConfirmModal } from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React from 'react';
import { useAction, useMounted } from '../use_action';
import { Stack } from './layout';
import { Failure } from './loaded';

interface ConfirmProps {
  title: string;
  /** The words on the button that goes ahead. */
  verb: string;
  cancel?: string;
  disabled?: boolean;
  /** The dialog closes when this succeeds, and shows the error when it does not. */
  onConfirm(): Promise<void> | void;
  onClose(): void;
  children: ReactNode;
}

/** Asks before something that cannot be undone. */
export const Confirm = (props: ConfirmProps): ReactElement => {
  const { title, verb, cancel = 'Cancel', disabled, onConfirm, onClose, children } = props;
  const action = useAction();
  const mounted = useMounted();
  const confirm = (): void =>
    action.run(async () => {
      await onConfirm();
      if (mounted.current) onClose();
    });
  return (
    <EuiConfirmModal
      title={title}
      aria-label={title}
      confirmButtonText={verb}
      cancelButtonText={cancel}
      buttonColor="danger"
      defaultFocusedButton="cancel"
      confirmButtonDisabled={disabled}
      isLoading={action.busy}
      onConfirm={confirm}
      onCancel={onClose}
      style={{ width: 600, overflowWrap: 'anywhere' }}
    >
      <Stack>
        {children}
        {action.error !== undefined && <Failure title="That did not work" error={action.error} />}
      </Stack>
    </EuiConfirmModal>
  );
};
