import { useEffect, useRef, useState } from 'react';

export interface Action {
  busy: boolean;
  /** What the last run threw. */
  error?: unknown;
  /** Does nothing while an earlier run is under way, so that a double click acts once. */
  run(work: () => Promise<void>): void;
}

/** Work can outlast its component, and React before 18 logs an error if it then sets state. */
export const useMounted = (): { readonly current: boolean } => {
  const mounted = useRef(true);
  useEffect(() => {
    mounted.current = true;
    return () => {
      mounted.current = false;
    };
  }, []);
  return mounted;
};

/** Tracks something that the administrator asked for. */
export const useAction = (onError?: (error: unknown) => void): Action => {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false });
  const running = useRef(false);
  const mounted = useMounted();

  const finish = (error?: unknown): void => {
    running.current = false;
    if (mounted.current) setState({ busy: false, error });
    if (error !== undefined) onError?.(error);
  };
  const run = (work: () => Promise<void>): void => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    work().then(() => finish(), finish);
  };
  return { ...state, run };
};
