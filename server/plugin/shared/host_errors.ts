/** Errors that the host's own strategy raised. They reach the caller as they are; any other is a fault of ours. */
const raised = new WeakSet<object>();

export const fromHost = async <T>(work: () => Promise<T>): Promise<T> => {
  try {
    return await work();
  } catch (error) {
    if (typeof error === 'object' && error !== null) raised.add(error);
    throw error;
  }
};

export const isFromHost = (error: unknown): boolean => raised.has(error as object);
