import type { Json } from '../json/json';
import { findHazards } from '../query/hazards';

/**
 * Whether a role's document filter goes by nothing but its own text and the document. Otherwise what a user may see
 * can change while their roles do not: with the clock, another document, a stored script, or a new field.
 */
export const isSelfContained = (filter: string): boolean => {
  try {
    const parsed = JSON.parse(filter) as Json;
    const { unrepeatable, relativeTime, otherData } = findHazards(parsed);
    const text = JSON.stringify(parsed);
    const joins = /"has_(?:child|parent)":/.test(text);
    const asksIfMapped = /containsKey|"zero_terms_query":"all"/i.test(text);
    return unrepeatable === undefined && !relativeTime && !otherData && !joins && !asksIfMapped;
  } catch {
    return false;
  }
};
