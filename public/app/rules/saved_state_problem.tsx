import { EuiButton, EuiCallOut } from '@elastic/eui';
import type { ReactElement } from 'react';
import React from 'react';
import type { SavedStateProblem } from '../../../common/api';
import { Row } from '../components/layout';
import { download } from '../download';
import { useServices } from '../services';
import { useAction } from '../use_action';

const TITLES: Record<SavedStateProblem['kind'], string> = {
  damaged: 'The saved rules are damaged, so nothing is cached',
  newer_format: 'The saved rules are from a newer release, so nothing is cached',
  unreachable: 'The saved rules cannot be reached, so nothing is cached',
};

interface SavedStateCallOutProps {
  problem: SavedStateProblem;
  onRetry(): void;
  onImport(): void;
  onReset(): void;
}

export const SavedStateCallOut = ({
  problem,
  onRetry,
  onImport,
  onReset,
}: SavedStateCallOutProps): ReactElement => {
  const { api, canManage, notices } = useServices();
  const action = useAction((error) => notices.failure('Could not download the saved rules', error));
  const downloadSaved = (): void =>
    action.run(async () =>
      download('query-cache-saved-state.json', (await api('GET saved_state')).text ?? ''),
    );
  const replaceable = canManage && problem.kind !== 'unreachable';
  const button = (label: string, onClick: () => void): ReactElement => (
    <EuiButton color="danger" size="s" onClick={onClick}>
      {label}
    </EuiButton>
  );
  return (
    <EuiCallOut color="danger" iconType="alert" title={TITLES[problem.kind]}>
      <p style={{ overflowWrap: 'anywhere' }}>{problem.message}</p>
      <p>
        Searches still work: they go to the cluster.
        {replaceable && ' If you replace what is saved, a copy of it is kept.'}
      </p>
      <Row gap={8}>
        {button('Check again', onRetry)}
        {replaceable && button('Download what is saved', downloadSaved)}
        {replaceable && button('Import rules', onImport)}
        {replaceable && button('Reset to defaults', onReset)}
      </Row>
    </EuiCallOut>
  );
};
