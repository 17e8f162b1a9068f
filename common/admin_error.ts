/** A request that cannot be carried out, in words for the administrator. Bad input is `InvalidInput` instead. */
export class AdminError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
    this.name = 'AdminError';
  }
}
