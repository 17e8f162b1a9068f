import type { AnswerHeader } from '../pipeline/stamp';
import { ENTRY_FORMAT } from '../pipeline/stamp';
import type { PageHeader } from '../slices/page';
import { PAGE_FORMAT } from '../slices/page';
import type { Entry } from '../store/store';

/**
 * When the oldest data in an entry left the cluster, by the wall clock. Neither a renewal nor a merge nor a rewrite
 * moves it. Undefined for an unknown format.
 */
export const fetchedAtOf = ({ kind, header }: Entry): number | undefined => {
  if (kind === 'answer') {
    const answer = header as AnswerHeader;
    return answer.format === ENTRY_FORMAT ? answer.asOf.wall - answer.fetchedBeforeMs : undefined;
  }
  const page = header as PageHeader;
  return page.format === PAGE_FORMAT ? Math.min(...page.slices.map(({ fetchedAt }) => fetchedAt)) : undefined;
};
