import { setMaxListeners } from 'events';
import type { Socket } from 'net';

const signals = new WeakMap<Socket, AbortSignal>();

/** Fires when the caller leaves. In HTTP/1.1 that is the end of the connection, so its requests share one signal. */
export const disconnectSignalOf = (socket: Socket): AbortSignal => {
  const known = signals.get(socket);
  if (known) return known;
  const controller = new AbortController();
  // Each search of a multi-search listens.
  setMaxListeners(0, controller.signal);
  if (socket.destroyed) controller.abort();
  else socket.once('close', () => controller.abort());
  signals.set(socket, controller.signal);
  return controller.signal;
};
