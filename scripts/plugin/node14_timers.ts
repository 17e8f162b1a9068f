/** Stands in for `timers/promises`, which Node 14 lacks. On a newer Node these are that module's own functions. */

import { promisify } from 'util';

export const setTimeout = promisify(globalThis.setTimeout);
export const setImmediate = promisify(globalThis.setImmediate);
