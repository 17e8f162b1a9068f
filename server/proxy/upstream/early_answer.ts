import type { ClientRequest, IncomingMessage } from 'http';
import type { Socket } from 'net';

/**
 * The statuses for a request that could not be read to its end. After one, both engines may discard all else that
 * arrives on the connection, while they keep it open and do not say so.
 */
const UNREAD_REQUEST = new Set([400, 408, 411, 413, 414, 417, 431]);

type Done = (error?: Error | null) => void;

/**
 * A node that refuses an upload answers and closes, which makes the next write fail. Node.js would then drop the
 * connection with that answer unread. So the failure is held back until reading has come to its end too.
 */
export const keepReadingAfterWriteError = (socket: Socket): void => {
  const { _write: write, _writev: writev } = socket;
  const deferring =
    (done: Done): Done =>
    (error) => {
      const { code } = (error ?? {}) as NodeJS.ErrnoException;
      if ((code !== 'EPIPE' && code !== 'ECONNRESET') || !socket.readable) done(error);
      else socket.once('end', () => done(error));
    };
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, deferring(done));
  if (writev) socket._writev = (chunks, done) => writev.call(socket, chunks, deferring(done));
};

/** Keeps a connection out of the pool if the node may have given up on it. Call it when the answer's head arrives. */
export const closeIfGivenUp = (outgoing: ClientRequest, incoming: IncomingMessage): void => {
  if (UNREAD_REQUEST.has(incoming.statusCode ?? 0)) outgoing.shouldKeepAlive = false;
  if (outgoing.writableFinished) return;
  // Ahead of Node's own listener, which would wait for the rest of an upload that the node may never read.
  incoming.prependOnceListener('end', () => {
    if (outgoing.writableFinished) return;
    outgoing.shouldKeepAlive = false;
    outgoing.socket?.destroy();
  });
};
