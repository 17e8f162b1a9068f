import type { IncomingHttpHeaders } from 'http';
import { HOUR, parseDuration } from '../../../common/duration';
import type { JsonObject } from '../../json/json';
import { isKibana } from '../senders';

/** Kibana keeps an unsaved search for a minute, and a saved one for a week. */
const LONGEST_UNSAVED_MS = HOUR;

/** Before 8.6, Kibana asks to keep every search for a week, in case its session is saved later. */
const tellsSavedSessions = (userAgent = ''): boolean => {
  const [, major, minor] = /^Kibana\/(\d+)\.(\d+)/.exec(userAgent) ?? [];
  return Number(major) > 8 || (Number(major) === 8 && Number(minor) >= 6);
};

/**
 * Whether the sender of an async search will come back for it by its id, which a hit does not have. Anyone who
 * sets `keep_on_completion` will, except Kibana: it sets that on every search of a dashboard, and does without.
 */
export const needsItsId = (options: JsonObject, headers: IncomingHttpHeaders): boolean => {
  if (String(options.keep_on_completion ?? false) === 'false') return false;
  if (!isKibana(headers)) return true;
  const keepAliveMs = parseDuration(String(options.keep_alive)) ?? Infinity;
  return tellsSavedSessions(headers['user-agent']) && keepAliveMs > LONGEST_UNSAVED_MS;
};
