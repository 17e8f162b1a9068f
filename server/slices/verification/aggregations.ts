import { Answer } from '../../cluster/answer';
import type { JsonObject } from '../../json/json';
import { objectOf, stringifyJson } from '../../json/json';
import { keyOf, resultOf } from '../../query/aggregation_results';
import type { Comparison } from '../language';
import { forecastNeeds, mergeParts } from '../merge';
import { DirectNeeds } from '../mergers/direct_needs';
import type { FieldKinds } from '../mergers/merger';
import { asking } from '../mergers/merger';
import type { FetchedRest } from '../piece_search';
import { nestableIn, queryAsOf } from '../piece_search';
import type { SlicePlan } from '../plan/slice_plan';
import { searchAs } from '../search_as';
import { differenceBetween } from './compare';
import { withEvidence } from './estimates';

const totalOf = ({ hits }: JsonObject): string => stringifyJson(objectOf(hits).total ?? null);

/** How to verify merged aggregations. `last` is the search that completed them. */
export const comparisonOf = (
  plan: SlicePlan,
  fieldKinds: FieldKinds,
  last: FetchedRest,
  answer: Answer,
): Comparison => {
  const { query } = plan;
  const merged = objectOf(Answer.fromBytes(answer.bytes(), answer.notes).value());
  const body = { ...query.body, aggregations: undefined, aggs: withEvidence(plan.definitions) };
  const isAsSent =
    stringifyJson(body.aggs) === stringifyJson(query.body.aggs ?? query.body.aggregations ?? {});
  return {
    query: isAsSent ? query : { ...query, body },
    isAsSent,

    differenceFrom(reply) {
      const direct = objectOf(reply.answer.value());
      return totalOf(merged) === totalOf(direct)
        ? differenceBetween(
            plan.definitions,
            objectOf(merged.aggregations),
            objectOf(direct.aggregations),
            direct,
          )
        : 'hits.total';
    },

    async compareSlices(work, snapshot, slices, parts) {
      const needs = forecastNeeds(plan, plan.combine(parts), fieldKinds);
      const definitions = nestableIn(plan.definitions);
      const aggs = {
        slices: asking('filter', { match_all: {} }, withEvidence(definitions)),
        ...plan.contents.askDirectly(needs, fieldKinds).aggs,
      };
      const reply = await searchAs(work, plan, { query: queryAsOf(plan, snapshot, slices), aggs });
      const again = await mergeParts(plan, parts, { ...last, direct: reply.aggregations }, fieldKinds, needs);
      if (again instanceof DirectNeeds) return undefined;
      const ours: JsonObject = { doc_count: again.total, ...again.aggregations };
      for (const { name } of plan.definitions.filter((each) => !definitions.includes(each)))
        ours[keyOf(ours, name) ?? name] = undefined;
      const { meta: _meta, ...direct } = resultOf(reply.aggregations, 'slices');
      return { difference: differenceBetween(definitions, ours, direct, reply.body) };
    },
  };
};
