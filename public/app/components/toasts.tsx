import type { EuiGlobalToastListProps } from '@elastic/eui';
import { EuiGlobalToastList } from '@elastic/eui';
import type { ReactElement } from 'react';
import React, { useMemo, useState } from 'react';
import { SECOND } from '../../../common/duration';
import { messageOf } from '../format';
import type { Notices } from '../services';

type Toast = NonNullable<EuiGlobalToastListProps['toasts']>[number];

const MAX_TOASTS = 2;
const GOOD_NEWS_MS = 5 * SECOND;
const BAD_NEWS_MS = 30 * SECOND;

export const useToasts = (): { notices: Notices; toasts: ReactElement } => {
  const [shown, setShown] = useState<Toast[]>([]);
  const notices = useMemo((): Notices => {
    let count = 0;
    const show = (color: Toast['color'], title: string, text?: string): void => {
      const toast: Toast = {
        id: `queryCacheToast${++count}`,
        color,
        title,
        text: text && <p>{text}</p>,
        iconType: color === 'success' ? 'check' : 'alert',
        toastLifeTimeMs: color === 'success' ? GOOD_NEWS_MS : BAD_NEWS_MS,
      };
      setShown((earlier) => [...earlier, toast].slice(-MAX_TOASTS));
    };
    return {
      success: (title, text) => show('success', title, text),
      warning: (title, text) => show('warning', title, text),
      failure: (title, error) => show('danger', title, messageOf(error)),
      clear: () => setShown([]),
    };
  }, []);
  const toasts = (
    <EuiGlobalToastList
      toasts={shown}
      toastLifeTimeMs={GOOD_NEWS_MS}
      dismissToast={({ id }) => setShown((earlier) => earlier.filter((toast) => toast.id !== id))}
    />
  );
  return { notices, toasts };
};
