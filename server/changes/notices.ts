import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { MINUTE } from '../../common/duration';
import type { HealthNotice } from '../../common/health';

/** What keeps an expression from being watched, or from being watched well. */
export type ProbeProblem =
  | 'no_resolution'
  | 'no_metadata'
  | 'large_mappings'
  | 'no_statistics'
  | 'search_probe'
  | 'too_large'
  | 'too_slow'
  | 'slow_cluster';

const SHOWN_FOR_MS = 15 * MINUTE;
const MAX_EXPRESSIONS = 1000;
const MAX_NAMED = 5;
const MAX_EXPRESSION_LENGTH = 200;

const UNWATCHED = 'Their searches are not cached under "exact", and are fetched again whenever a TTL ends.';
const GRANT =
  "Give this role to the host's own account, or to the proxy's probeAuth account. It cannot read documents.";

const PROBE_ROLE = `# Elasticsearch
PUT _security/role/query_cache_probe
{ "cluster": ["monitor"], "indices": [{ "names": ["*"], "privileges": ["monitor", "view_index_metadata"] }] }

# OpenSearch
PUT _plugins/_security/api/roles/query_cache_probe
{ "cluster_permissions": ["cluster:monitor/state"], "index_permissions": [{ "index_patterns": ["*"], "allowed_actions": ["indices:monitor/stats", "indices:admin/aliases/get", "indices:admin/resolve/index"] }] }`;

const WORDS: Record<ProbeProblem, Pick<HealthNotice, 'title' | 'remedy'> & { detail: string }> = {
  no_resolution: {
    title: 'Some users may not list the indices behind a pattern',
    detail: `${UNWATCHED} Add this action to those users' roles, for the indices that they read. A user who may not search these indices at all also causes this notice, and needs nothing.`,
    remedy: 'indices:admin/resolve/index',
  },
  no_metadata: {
    title: 'Changes cannot be detected without the right to read index metadata',
    detail: `${UNWATCHED} ${GRANT}`,
    remedy: PROBE_ROLE,
  },
  large_mappings: {
    title: 'Some mappings are too large to watch without the right to read the cluster state',
    detail: `${UNWATCHED} ${GRANT}`,
    remedy: PROBE_ROLE,
  },
  no_statistics: {
    title: 'Changes cannot be detected without the right to read shard statistics',
    detail: `${UNWATCHED} ${GRANT}`,
    remedy: PROBE_ROLE,
  },
  search_probe: {
    title: 'Changes are detected by searching, because shard statistics are forbidden',
    detail: `That costs more, and rules out time slices. ${GRANT}`,
    remedy: PROBE_ROLE,
  },
  too_large: {
    title: 'Some index patterns cost too much to watch for changes',
    detail: `${UNWATCHED} Use narrower patterns, or a rule with a TTL.`,
  },
  too_slow: {
    title: 'Some index patterns are too slow to check for changes',
    detail: `${UNWATCHED} They are tried again in the background.`,
  },
  slow_cluster: {
    title: 'The cluster is too slow to check for changes',
    detail:
      'Until it is prompt again, "exact" searches go to the cluster and other answers last for their TTL.',
  },
};

const shortened = (expression: string): string =>
  expression.length > MAX_EXPRESSION_LENGTH ? `${expression.slice(0, MAX_EXPRESSION_LENGTH)}…` : expression;

/** Gathers problems into one notice for each kind. */
export class Notices {
  private readonly met = new BoundedMap<string, { problem: ProbeProblem; expression: string; at: number }>(
    MAX_EXPRESSIONS,
  );

  constructor(private readonly clock: Clock) {}

  /** @param key Stands for one caller's expression. Undefined as `problem` says that all is well with it. */
  note(key: string, expression: string, problem: ProbeProblem | undefined): void {
    if (problem)
      this.met.set(key, { problem, expression: shortened(expression), at: this.clock.monotonic() });
    else this.met.delete(key);
  }

  list(isSlow: boolean): HealthNotice[] {
    const expressions = new Map<ProbeProblem, Set<string>>(isSlow ? [['slow_cluster', new Set()]] : []);
    for (const { problem, expression, at } of this.met.values()) {
      if (this.clock.monotonic() - at > SHOWN_FOR_MS) continue;
      expressions.set(problem, (expressions.get(problem) ?? new Set<string>()).add(expression));
    }
    return [...expressions].map(([problem, { size }]) => {
      const named = [...(expressions.get(problem) ?? [])].slice(0, MAX_NAMED).join('; ');
      const more = size > MAX_NAMED ? ` and ${size - MAX_NAMED} more` : '';
      const { detail, ...words } = WORDS[problem];
      return {
        id: `freshness:${problem}`,
        level: 'warning',
        ...words,
        detail: size > 0 ? `Indices: ${named}${more}. ${detail}` : detail,
      };
    });
  }
}
