import { ownString } from '../../../common/own_string';
import { patternsOverlap } from '../../../common/pattern';
import type { Labels, PurgeSelector } from '../../purge/selector';
import { indexPattern, searchedIndices } from '../../purge/selector';
import { stringBytes, TERM_BYTES } from './footprint';

const PATTERN_FACETS = ['index', 'field'] as const;
const PLAIN_FACETS = ['rule', 'user', 'query', 'cluster'] as const;
type Facet = (typeof PATTERN_FACETS)[number] | (typeof PLAIN_FACETS)[number] | 'goneWith';

/** Stands for an empty `goneWith`, which differs from none. No index has this name. */
const NO_INDEX = '';

/** One label, held once however many entries carry it. */
export interface Term<Member> {
  facet: Facet;
  name: string;
  members: Set<Member>;
}

const flatten = (labels: Labels): Array<[Facet, string]> => [
  ...searchedIndices(labels.indices).map((name): [Facet, string] => ['index', indexPattern(name)]),
  ...labels.fields.map((name): [Facet, string] => ['field', name]),
  ...(labels.goneWith?.length === 0 ? [NO_INDEX] : (labels.goneWith ?? [])).map((name): [Facet, string] => [
    'goneWith',
    name,
  ]),
  ...PLAIN_FACETS.flatMap((facet): Array<[Facet, string]> => {
    const name = labels[facet];
    return name === undefined ? [] : [[facet, name]];
  }),
];

export const labelsOf = (terms: ReadonlyArray<Term<unknown>>): Labels => {
  const indices: string[] = [];
  const fields: string[] = [];
  const labels: Labels = { indices, fields, rule: '', query: '', cluster: '' };
  for (const { facet, name } of terms) {
    if (facet === 'index') indices.push(name);
    else if (facet === 'field') fields.push(name);
    else if (facet === 'goneWith')
      labels.goneWith = name === NO_INDEX ? [] : [...(labels.goneWith ?? []), name];
    else labels[facet] = name;
  }
  return labels;
};

/** What an entry's labels add to the index when no other entry shares them. */
export const labelBytes = (labels: Labels): number =>
  flatten(labels).reduce((sum, [, name]) => sum + TERM_BYTES + stringBytes(name), 0);

/** Finds entries by label, so that a purge visits those it selects and not the whole cache. */
export class LabelIndex<Member> {
  /** What the distinct labels take. Each entry answers for its own postings. */
  bytes = 0;
  private readonly terms: Record<Facet, Map<string, Term<Member>>> = {
    index: new Map(),
    field: new Map(),
    rule: new Map(),
    user: new Map(),
    query: new Map(),
    cluster: new Map(),
    goneWith: new Map(),
  };

  add(member: Member, labels: Labels): Array<Term<Member>> {
    return flatten(labels).map(([facet, name]) => {
      const term = this.terms[facet].get(name) ?? this.create(facet, ownString(name));
      term.members.add(member);
      return term;
    });
  }

  remove(member: Member, terms: ReadonlyArray<Term<Member>>): void {
    for (const { facet, name, members } of terms) {
      if (!members.delete(member) || members.size > 0) continue;
      this.terms[facet].delete(name);
      this.bytes -= TERM_BYTES + stringBytes(name);
    }
  }

  /** Those that may meet the selector's narrowest condition on labels. Undefined if it has no such condition. */
  candidates(selector: PurgeSelector): Set<Member> | undefined {
    const conditions = [
      ...PATTERN_FACETS.map((facet) => selector[facet] && this.overlapping(facet, selector[facet])),
      ...PLAIN_FACETS.map((facet) =>
        selector[facet] === undefined ? undefined : this.named(facet, selector[facet]),
      ),
    ].filter((terms) => terms !== undefined);
    const postings = (terms: Array<Term<Member>>): number =>
      terms.reduce((sum, { members }) => sum + members.size, 0);
    const [narrowest] = conditions.sort((a, b) => postings(a) - postings(b));
    return narrowest && new Set(narrowest.flatMap(({ members }) => [...members]));
  }

  private create(facet: Facet, name: string): Term<Member> {
    const term = { facet, name, members: new Set<Member>() };
    this.terms[facet].set(name, term);
    this.bytes += TERM_BYTES + stringBytes(name);
    return term;
  }

  private named(facet: Facet, name: string): Array<Term<Member>> {
    const term = this.terms[facet].get(name);
    return term ? [term] : [];
  }

  private overlapping(facet: Facet, wanted: string[]): Array<Term<Member>> {
    const patterns = facet === 'index' ? wanted.map(indexPattern) : wanted;
    const goneWith = facet === 'index' ? this.terms.goneWith.values() : [];
    return [...this.terms[facet].values(), ...goneWith].filter(({ name }) =>
      patterns.some((pattern) => patternsOverlap(pattern, name)),
    );
  }
}
