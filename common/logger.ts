import type { Clock } from './clock';

/** Messages never hold a credential or a query. */
export interface Logger {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

const QUIET_PERIOD_MS = 60_000;

/** Passes on one message a minute, and says with the next how many were left out. */
export const rateLimited = (write: (message: string) => void, clock: Clock): ((message: string) => void) => {
  let lastAt = -Infinity;
  let dropped = 0;
  return (message) => {
    if (clock.monotonic() - lastAt < QUIET_PERIOD_MS) {
      dropped += 1;
      return;
    }
    write(dropped > 0 ? `${message} (${dropped} more since the last report)` : message);
    lastAt = clock.monotonic();
    dropped = 0;
  };
};

export const messageOf = (error: unknown): string =>
  typeof error === 'object' && error !== null && 'message' in error ? String(error.message) : String(error);

/** A message can quote the query, so only the kind of error and where it arose are logged. */
export const describeFault = (error: unknown): string => {
  const { name = 'Error', stack = '' } = (error ?? {}) as Partial<Error>;
  const frame = stack.split('\n').find((line) => /^ {4}at /.test(line)) ?? '';
  return `${name} ${frame.trim()}`;
};
