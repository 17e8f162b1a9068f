import type { ReactElement } from 'react';
import React, { useEffect, useState } from 'react';
import { ViewerControl } from '../viewer';
import type { CoreStart, HostKind } from './host_types';
import type { SearchRounds } from './search_rounds';
import { themedRender } from './themed_render';

/** No API refreshes "the current app". Every version of both hosts has this button, wherever it has a header. */
const REFRESH_BUTTON = '[data-test-subj="querySubmitButton"]';

const HeaderControl = ({ rounds }: { rounds: SearchRounds }): ReactElement | null => {
  const [tally, setTally] = useState(() => rounds.tally());
  useEffect(() => {
    setTally(rounds.tally());
    return rounds.listen(() => setTally(rounds.tally()));
  }, [rounds]);

  const refresh = (): void => {
    rounds.refreshNext();
    document.querySelector<HTMLElement>(REFRESH_BUTTON)?.click();
  };
  if (tally.cached === 0) return null;
  return (
    <div style={{ display: 'flex', alignItems: 'center', height: '100%', padding: '0 8px' }}>
      <ViewerControl {...tally} onRefresh={refresh} />
    </div>
  );
};

export const mountViewerControl = (
  kind: HostKind,
  core: CoreStart,
  rounds: SearchRounds,
  element: HTMLElement,
): (() => void) => themedRender(kind, core, <HeaderControl rounds={rounds} />, element);
