import type { Panel } from '../../scripts/workload/dashboard';

/** These need distinct counts or percentiles outside a time histogram. The list is fixed, so that figures stay comparable. */
const ESTIMATES = ['unique_visitors', 'top_pages'];

export const tenPanels = (panels: Panel[]): Panel[] => panels.filter(({ id }) => !ESTIMATES.includes(id));

export const otherPanels = (panels: Panel[]): Panel[] => panels.filter(({ id }) => ESTIMATES.includes(id));
