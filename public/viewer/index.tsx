import { EuiBadge, EuiButton, EuiPopover, EuiSpacer, EuiText } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useEffect, useState } from 'react';
import { SECOND } from '../../common/duration';
import { formatAge, unbroken } from '../app/format';

export interface ViewerControlProps {
  /** How many searches the page's last load or refresh made. */
  total: number;
  /** How many of them the cache answered. With none, the control shows nothing. */
  cached: number;
  /** When the oldest cached answer was current, by the browser's clock: its arrival less its `age_ms`. */
  oldestAt: number;
  /** Runs the page's searches again without the cache, for this viewer alone. */
  onRefresh(): void;
}

const useNow = (): number => {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick((ticks) => ticks + 1), SECOND);
    return () => clearInterval(timer);
  }, []);
  return Date.now();
};

const shareOf = (cached: number, total: number): string => {
  if (total === 1) return 'The answer';
  return cached === total ? `All ${total} answers` : `${cached} of ${total} answers`;
};

const CachedBadge = ({ total, cached, oldestAt, onRefresh }: ViewerControlProps): ReactElement => {
  const [open, setOpen] = useState(false);
  const age = formatAge(useNow() - oldestAt);
  const label = `Cached, ${age} old`;
  const refresh = (): void => {
    setOpen(false);
    onRefresh();
  };
  // A badge brings its own background, so it can be read on a dark header as on a light one.
  const badge = (
    <EuiBadge
      color="hollow"
      iconType="bolt"
      title="Some answers on this page came from the cache"
      onClick={() => setOpen(!open)}
      onClickAriaLabel={`${label}. Show details`}
      aria-expanded={open}
      data-test-subj="queryCacheViewerControl"
    >
      {label}
    </EuiBadge>
  );
  return (
    <EuiPopover
      button={badge}
      isOpen={open}
      closePopover={() => setOpen(false)}
      anchorPosition="downRight"
      aria-label="Cached answers"
      repositionOnScroll
    >
      <div style={{ width: 280 }}>
        <EuiText size="s">
          <p>
            <strong>{shareOf(cached, total)} on this page came from the cache.</strong>{' '}
            {cached === 1 ? 'It' : 'The oldest'} shows the data as it was {unbroken(age)} ago.
          </p>
        </EuiText>
        <EuiSpacer size="m" />
        <EuiButton size="s" iconType="refresh" fullWidth onClick={refresh} data-test-subj="queryCacheRefresh">
          Refresh without the cache
        </EuiButton>
      </div>
    </EuiPopover>
  );
};

/** Tells a viewer that answers came from the cache and how old they are, and offers new ones. */
export const ViewerControl = (props: ViewerControlProps): ReactElement | null =>
  props.cached > 0 ? <CachedBadge {...props} /> : null;
