/** What can become of a search, from the bottom of the chart up. The colours suit both themes. */
export const OUTCOMES = [
  { key: 'hit', label: 'Hits', color: '#2fa88c', meaning: 'Answered from the cache' },
  { key: 'partial', label: 'Top-ups', color: '#4a87d9', meaning: 'Only the changed time was fetched' },
  { key: 'miss', label: 'Misses', color: '#e8a23d', meaning: 'Fetched whole from the cluster' },
  { key: 'bypass', label: 'Bypasses', color: '#98a2b3', meaning: 'Went around the cache' },
] as const;
