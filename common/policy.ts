import type { Rule } from './rules';
import type { Settings } from './settings';

/** What is in force now. `rules` is the same array until they change, and undefined while they cannot be read. */
export interface Policy {
  rules: readonly Rule[] | undefined;
  settings: Settings;
}
