import { BoundedMap } from '../../../common/bounded_map';
import type { Observer } from './observer';
import { isWorthwhile, noSaving, spare, wasFetched } from './observer';

const MAX_QUERIES = 5000;

/** Counts fetches of a query that another user with provably equal rights had fetched within the TTL. */
export const shareByPermissions = (): Observer => {
  const fetches = new BoundedMap<string, { at: number; scope: string }>(MAX_QUERIES);
  const saving = noSaving();

  return {
    record(event) {
      const { at, caller, queryId, ttl: ttlMs } = event;
      if (
        !wasFetched(event) ||
        caller?.rightsId === undefined ||
        typeof ttlMs !== 'number' ||
        event.missCause === 'forced'
      )
        return;
      // Under `auto`, the TTL also tells windows of different lengths apart.
      const id = `${caller.rightsId} ${queryId} ${ttlMs}`;
      const last = fetches.get(id);
      if (last && last.scope !== caller.scope && at - last.at <= ttlMs) spare(saving, event);
      else fetches.set(id, { at, scope: caller.scope });
    },
    findings: ({ settings, settingsPrefix }) =>
      settings.sharing === 'permissions' || !isWorthwhile(saving)
        ? []
        : [
            {
              id: 'share_by_permissions',
              kind: 'share_by_permissions',
              title: 'Let users with equal rights share answers',
              detail:
                `${saving.searches} searches had just been answered for another user with the same index, document and field rights. ` +
                "The settings file says sharing: user. Keep that if the cluster's audit log must show each user's first search.",
              saving: { ...saving },
              remedy: `${settingsPrefix}sharing: permissions`,
            },
          ],
  };
};
