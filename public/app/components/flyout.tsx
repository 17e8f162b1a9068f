import {
  EuiButtonEmpty,
  EuiFlyout,
  EuiFlyoutBody,
  EuiFlyoutFooter,
  EuiFlyoutHeader,
  EuiTitle,
} from '@elastic/eui';
import type { ReactElement, ReactNode } from 'react';
import React, { useEffect, useState } from 'react';
import { useServices } from '../services';
import { useCloseWarning } from '../use_draft';
import { Confirm } from './confirm';
import { Row, Stack } from './layout';

interface FlyoutProps {
  title: string;
  /** Closing then asks first. */
  unsaved?: boolean;
  onClose(): void;
  /** Stays in view above the buttons, however far the body is scrolled. */
  message?: ReactNode;
  action?: ReactNode;
  children: ReactNode;
}

export const Flyout = ({
  title,
  unsaved = false,
  onClose,
  message,
  action,
  children,
}: FlyoutProps): ReactElement => {
  const { notices } = useServices();
  const [asking, setAsking] = useState(false);
  // Toasts would cover the footer's button.
  useEffect(() => notices.clear(), [notices]);
  useCloseWarning(unsaved);
  const close = (): void => (unsaved ? setAsking(true) : onClose());
  return (
    <>
      <EuiFlyout onClose={close} ownFocus size="m" maxWidth={760} aria-labelledby="queryCacheFlyoutTitle">
        <EuiFlyoutHeader hasBorder>
          <EuiTitle size="s">
            <h2 id="queryCacheFlyoutTitle" style={{ overflowWrap: 'anywhere' }}>
              {title}
            </h2>
          </EuiTitle>
        </EuiFlyoutHeader>
        <EuiFlyoutBody>{children}</EuiFlyoutBody>
        <EuiFlyoutFooter>
          <Stack gap={12}>
            {message}
            <Row style={{ justifyContent: 'space-between' }}>
              <EuiButtonEmpty flush="left" onClick={close}>
                {action ? 'Cancel' : 'Close'}
              </EuiButtonEmpty>
              {action}
            </Row>
          </Stack>
        </EuiFlyoutFooter>
      </EuiFlyout>
      {asking && (
        <Confirm
          title="Discard your changes?"
          verb="Discard"
          cancel="Keep editing"
          onConfirm={onClose}
          onClose={() => setAsking(false)}
        >
          <p>They have not been saved.</p>
        </Confirm>
      )}
    </>
  );
};
