import type { Json, JsonObject } from '../json/json';
import { isObject } from '../json/json';
import { withoutLiterals } from './literal_text';
import { isRepeatableScript } from './script';

/** What, besides the data of the indices searched, an answer depends on. */
export interface Hazards {
  /** Why two runs can differ at any moment, so that it is never cached. */
  unrepeatable?: 'script' | 'random' | 'unreadable';
  /** It reads the clock through date math: fine within a TTL, never exact. */
  relativeTime: boolean;
  /** It reads something that is not watched for change, such as another index or a model. */
  otherData: boolean;
  /** The other indices that it is known to read. */
  otherIndices: string[];
}

export const noHazards = (): Hazards => ({ relativeTime: false, otherData: false, otherIndices: [] });

/** Any text can reach a date field, in a query string even with escapes, so the word alone is enough. */
export const mentionsNow = (text: string): boolean =>
  /\bnow\b/.test(text.includes('\\') ? text.replace(/\\/g, '') : text);

const SCRIPT_KEY = /(?:^|_)script$/;
const DECAY_FUNCTIONS = new Set(['gauss', 'exp', 'linear']);
/** These call a model, or read stored rules, synonyms or pipelines. */
const SERVICE_KEYS = new Set([
  'semantic',
  'neural',
  'neural_sparse',
  'text_expansion',
  'inference',
  'inference_id',
  'model_id',
  'query_vector_builder',
  'text_similarity_reranker',
  'rule_query',
  'ruleset_ids',
  'search_pipeline',
  'sltr',
  'agentic',
]);

/** The index that a terms lookup, an indexed shape, a percolation, a like-item or a lookup field reads. */
const lookedUpIndex = (key: string, part: JsonObject): Json | undefined => {
  if (key === 'indexed_shape') return part.index ?? 'shapes';
  if (part.type === 'lookup') return part.target_index;
  if (part.index !== undefined && (part.id !== undefined || part.path !== undefined)) return part.index;
  return key === 'like' || key === 'unlike'
    ? (part._index ?? (part._id === undefined ? undefined : ''))
    : undefined;
};

const inspectMember = (key: string, member: Json | undefined, hazards: Hazards): void => {
  if (SCRIPT_KEY.test(key) && !isRepeatableScript(member)) hazards.unrepeatable ??= 'script';
  if (SERVICE_KEYS.has(key) && member !== undefined) hazards.otherData = true;
  if (!isObject(member)) return;
  if ((key === 'random_score' || key === 'random_sampler') && (member.seed ?? null) === null) {
    hazards.unrepeatable ??= 'random';
  }
  // A wrapper holds a whole query in base64.
  if (key === 'wrapper' && typeof member.query === 'string') hazards.unrepeatable ??= 'unreadable';
  // On a date field, the origin of a decay defaults to the present.
  if (
    DECAY_FUNCTIONS.has(key) &&
    Object.values(member).some((each) => isObject(each) && each.origin === undefined)
  ) {
    hazards.relativeTime = true;
  }
  const index = lookedUpIndex(key, member);
  if (index !== undefined) hazards.otherData = true;
  if (typeof index === 'string' && index !== '') hazards.otherIndices.push(index);
};

/**
 * Adds what it finds in any part of a query, an alias filter or a mapping to `hazards`. It goes by key names
 * alone, so a field that is named like a hazard costs reuse, never correctness.
 */
export const findHazards = (part: Json | undefined, hazards: Hazards = noHazards(), key = ''): Hazards => {
  if (typeof part === 'string') {
    hazards.relativeTime ||= mentionsNow(part);
  } else if (Array.isArray(part)) {
    for (const item of part) {
      if (isObject(item)) inspectMember(key, item, hazards);
      findHazards(item, hazards, key);
    }
  } else if (isObject(part)) {
    for (const name of Object.keys(part)) {
      inspectMember(name, part[name], hazards);
      findHazards(withoutLiterals(name, part[name]), hazards, name);
    }
  }
  return hazards;
};
