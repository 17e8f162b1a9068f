import { useCallback } from 'react';
import type { RulesResponse } from '../../../common/api';
import type { Rule } from '../../../common/rules';
import { ApiFailure, failedWith } from '../api_client';
import { useServices } from '../services';
import type { Resource } from '../use_resource';
import { useResource } from '../use_resource';

/** Saves over the version on the screen; `null` goes back to the defaults. */
export type SaveRules = (rules: Rule[] | null, options?: { replaceDamaged: boolean }) => Promise<void>;

/** The list is not live: a save must be refused if the rules are no longer those that the administrator saw. */
export const useRules = (): { saved: Resource<RulesResponse>; save: SaveRules } => {
  const { api } = useServices();
  const saved = useResource(useCallback(() => api('GET rules'), [api]));
  const save: SaveRules = async (rules, options) => {
    const version = saved.data?.version ?? '';
    try {
      const body = { version, rules, ...(options?.replaceDamaged && { replace_damaged: true }) };
      saved.set(await api('PUT rules', { body }));
    } catch (error) {
      if (!failedWith(error, 409)) throw error;
      const latest = await api('GET rules');
      saved.set(latest);
      if (latest.version === version) throw error;
      const who = latest.saved_by ?? 'Someone else';
      throw new ApiFailure(
        `${who} changed the rules meanwhile. Their version is now loaded: check it, and try again.`,
        409,
      );
    }
  };
  return { saved, save };
};
