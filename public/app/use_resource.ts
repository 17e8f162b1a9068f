import { useCallback, useEffect, useMemo, useRef, useState } from 'react';
import { SECOND } from '../../common/duration';

/** How often figures are fetched again while their page is in view. */
export const LIVE = 5 * SECOND;

export interface Resource<T> {
  /** The last good answer. It outlives a failed refresh. */
  data?: T;
  error?: unknown;
  reload(): void;
  /** Takes the answer to a write, and drops any read that was under way, since that may be older. */
  set(data: T): void;
}

interface State<T> {
  source: () => Promise<T>;
  data?: T;
  error?: unknown;
}

/** Calls `load`, which must be memoised, and again `everyMs` after each answer unless the tab is hidden. */
export const useResource = <T>(load: () => Promise<T>, everyMs?: number): Resource<T> => {
  const [state, setState] = useState<State<T>>({ source: load });
  const [reloads, setReloads] = useState(0);
  const writes = useRef(0);

  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let stopped = false;
    const schedule = (): void => {
      if (everyMs !== undefined)
        timer = setTimeout(() => (document.hidden ? schedule() : fetchNow()), everyMs);
    };
    const fetchNow = async (): Promise<void> => {
      const writesBefore = writes.current;
      const result = await load().then(
        (data) => ({ data, error: undefined }),
        (error: unknown) => ({ error }),
      );
      if (stopped) return;
      if (writes.current === writesBefore) {
        setState((last) => ({ data: last.source === load ? last.data : undefined, ...result, source: load }));
      }
      schedule();
    };
    void fetchNow();
    return () => {
      stopped = true;
      clearTimeout(timer);
    };
  }, [load, everyMs, reloads]);

  const reload = useCallback(() => setReloads((count) => count + 1), []);
  const set = useCallback(
    (data: T) => {
      writes.current += 1;
      setState({ source: load, data });
    },
    [load],
  );
  return useMemo(
    () => ({ ...(state.source === load && { data: state.data, error: state.error }), reload, set }),
    [state, load, reload, set],
  );
};
