import type { SavedStateStore } from '../../config/saved_state_store';
import type { SavedObjectsRepository, SavedObjectsSetup, SavedObjectsStart } from './host_types';

const TYPE = 'query-cache';
const ID = 'state';

/** Nothing is indexed, so no change to what is saved ever needs a migration. */
export const registerSavedType = (savedObjects: SavedObjectsSetup): void =>
  savedObjects.registerType({
    name: TYPE,
    hidden: true,
    namespaceType: 'agnostic',
    mappings: { dynamic: false, properties: {} },
  });

const statusOf = (error: unknown): number | undefined =>
  (error as { output?: { statusCode?: number } } | undefined)?.output?.statusCode;

/** Keeps what administrators save in one saved object. Nothing is written until one of them saves. */
export const savedObjectStore = (savedObjects: () => SavedObjectsStart): SavedStateStore => {
  let repository: SavedObjectsRepository | undefined;
  const open = (): SavedObjectsRepository => (repository ??= savedObjects().createInternalRepository([TYPE]));

  return {
    async load() {
      try {
        const { attributes, version } = await open().get(TYPE, ID);
        // An object without our text is damaged, which the core finds out and shows to administrators.
        return {
          text: typeof attributes?.text === 'string' ? attributes.text : JSON.stringify(attributes ?? null),
          revision: String(version),
        };
      } catch (error) {
        if (statusOf(error) === 404) return undefined;
        throw error;
      }
    },

    async save(text, expected) {
      try {
        if (expected === undefined) await open().create(TYPE, { text }, { id: ID });
        else await open().update(TYPE, ID, { text }, { version: expected });
        return true;
      } catch (error) {
        if (statusOf(error) === 409 || statusOf(error) === 404) return false;
        throw error;
      }
    },
  };
};
