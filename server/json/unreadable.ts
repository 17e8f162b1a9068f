/** Deeper queries are not cached. Dashboards stay below 40 levels. */
export const MAX_DEPTH = 128;

/** Thrown when a query cannot be keyed safely. The search then goes to the cluster as it came. */
export class UnreadableQuery extends Error {
  constructor(
    message: string,
    readonly reason: 'unreadable' | 'too_large' = 'unreadable',
  ) {
    super(message);
  }
}
