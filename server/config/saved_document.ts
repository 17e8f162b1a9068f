import * as v from 'valibot';
import type { SavedStateProblem, SettingsOverrides } from '../../common/api';
import { messageOf } from '../../common/logger';
import type { Rule } from '../../common/rules';
import { parseRules } from '../../common/rules';
import { parseWith, section, text } from '../../common/schema';
import type { Settings } from '../../common/settings';
import { objectOf } from '../json/json';
import type { ListedPurge } from '../purge/saved_transport';
import { patchOverrides } from './runtime_settings';

/** Raise it with any change that an older release would misread or refuse. */
const FORMAT = 1;
const MAX_MESSAGE_LENGTH = 500;

/** All that administrators save, for every node. */
export interface SavedDocument {
  /** Absent while the settings file's rules or the built-in ones apply. */
  rules?: Rule[];
  /** The last save of the rules. Its id makes their version new even if they were changed back. */
  rulesSave?: { id: string; at: number; by?: string };
  settings: SettingsOverrides;
  /** The last purges, oldest first, for nodes that share no memcached. */
  purges: ListedPurge[];
  /** The damaged document that was saved over, if any. */
  replaced: Array<{ at: number; text: string }>;
}

export const EMPTY_DOCUMENT: SavedDocument = { settings: {}, purges: [], replaced: [] };

/** With a `problem`, the `document` holds what could be rescued. */
export interface Decoded {
  document: SavedDocument;
  problem?: SavedStateProblem;
}

const anyText = v.string('must be text');
const time = v.number('must be a time in epoch milliseconds');
const name = v.optional(anyText);

const documentSchema = section({
  format: v.literal(FORMAT, `must be ${FORMAT}`),
  rules: v.optional(v.unknown()),
  rulesSave: v.optional(section({ id: text(100), at: time, by: name })),
  settings: v.optional(v.unknown(), {}),
  purges: v.optional(
    v.array(section({ id: text(100), selector: v.optional(v.unknown()) }), 'must be a list'),
    [],
  ),
  replaced: v.optional(v.array(section({ at: time, text: anyText }), 'must be a list'), []),
});

export const encodeDocument = (document: SavedDocument): string =>
  `${JSON.stringify({ format: FORMAT, ...document }, undefined, 2)}\n`;

/** Mending the rules should not switch caching back on, or undo any other sound setting. */
const rescuedSettings = (value: unknown, configured: Settings): SettingsOverrides => {
  try {
    return patchOverrides({}, objectOf(value).settings, configured);
  } catch {
    return {};
  }
};

/** Never throws. The text is not trusted: on OSD, users who are not administrators can write it. */
export const decodeDocument = (saved: string, configured: Settings): Decoded => {
  let value: unknown;
  try {
    value = JSON.parse(saved.replace(/^\uFEFF/, ''));
    const { format } = objectOf(value);
    if (typeof format === 'number' && format > FORMAT) {
      const message = `The saved rules were written by a newer release, in format ${format}. This one reads format ${FORMAT}.`;
      return { document: EMPTY_DOCUMENT, problem: { kind: 'newer_format', message } };
    }
    const { format: _, rules, settings, ...rest } = parseWith(documentSchema, value);
    return {
      document: {
        rules: rules === undefined ? undefined : parseRules(rules),
        settings: patchOverrides({}, settings, configured),
        ...rest,
      },
    };
  } catch (error) {
    // The parser's own message quotes the text, and this one goes to the log.
    const cause = value === undefined ? 'they are not JSON' : messageOf(error).slice(0, MAX_MESSAGE_LENGTH);
    return {
      document: { ...EMPTY_DOCUMENT, settings: rescuedSettings(value, configured) },
      problem: { kind: 'damaged', message: `The saved rules are damaged: ${cause}.` },
    };
  }
};
