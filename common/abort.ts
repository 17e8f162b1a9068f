/** What a caller who has left is told. Hosts recognise it by its name. */
export const abortError = (): Error =>
  Object.assign(new Error('The search was aborted'), { name: 'AbortError' });
