import { matchesPattern } from '../../../common/pattern';

const MAX_LABELS = 32;

/** `logs-2026.03.04` and `.ds-logs-2026.03.04-000012` belong to the families `logs-*` and `.ds-logs-*`. */
const familyOf = (name: string): string => name.replace(/\d.*/, '*');

/**
 * The names by which a purge finds an entry: its targets, and whatever lies behind them under another name. A
 * long list is widened into patterns, so that a purge may remove too much but never too little.
 */
export const indexLabels = (targets: readonly string[], resolved: readonly string[]): string[] => {
  const others = resolved.filter((name) => !targets.some((target) => matchesPattern(target, name)));
  const names = [...new Set([...targets, ...others])];
  if (names.length <= MAX_LABELS) return names;
  const families = [...new Set(names.map(familyOf))];
  return families.length <= MAX_LABELS ? families : ['*'];
};
