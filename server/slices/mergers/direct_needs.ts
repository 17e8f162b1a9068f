import type { Definition } from './definition';
import { idOf } from './definition';

/**
 * Why the last search of a top-up asks for a term: for what lies directly beneath it, for all of it because some slice
 * left it out, or for its share of the edges.
 */
type Use = 'parts' | 'whole' | 'edges';

/** The terms that the last search of a top-up has to ask for by name, because the slices do not suffice. */
export class DirectNeeds {
  /** How often a merge has lacked something that the search could have brought. */
  misses = 0;
  private readonly terms = new Map<string, Set<string>>();

  termsOf(definition: Definition, use: Use): ReadonlySet<string> {
    return this.terms.get(`${use} ${idOf(definition)}`) ?? new Set();
  }

  add(definition: Definition, use: Use, term: string): void {
    const key = `${use} ${idOf(definition)}`;
    this.terms.set(key, (this.terms.get(key) ?? new Set<string>()).add(term));
    if (use !== 'edges') this.misses += 1;
  }

  copy(): DirectNeeds {
    const copy = new DirectNeeds();
    for (const [key, terms] of this.terms) copy.terms.set(key, new Set(terms));
    return copy;
  }
}
