import type { Query } from '../query/query';
import { dsl } from './dsl';
import { esql } from './esql/searches';
import type { Language } from './language';

/** The DSL's planner declines any language but these two. */
export const languageOf = ({ language }: Query): Language => (language === 'esql' ? esql : dsl);
