import { useEffect, useState } from 'react';

type DraftName = 'rule' | 'import' | 'settings' | 'tester';

/** The number changes with the shape of any draft, so that one left by an older release is not misread. */
const keyOf = (name: DraftName): string => `queryCache.draft.1.${name}`;

/** Holds drafts that session storage refuses, being full or forbidden. They then last until the page is left. */
const refused = new Map<DraftName, unknown>();

const read = (name: DraftName): unknown => {
  if (refused.has(name)) return refused.get(name);
  try {
    return JSON.parse(sessionStorage.getItem(keyOf(name)) ?? 'null') ?? undefined;
  } catch {
    return undefined;
  }
};

const writeDraft = (name: DraftName, draft: unknown): void => {
  try {
    sessionStorage.removeItem(keyOf(name));
    if (draft !== undefined) sessionStorage.setItem(keyOf(name), JSON.stringify(draft));
    refused.delete(name);
  } catch {
    refused.set(name, draft);
  }
};

/** State that outlives a change of page, a reload and a new sign-in, for as long as the browser tab is open. */
export const useDraft = <T>(
  name: DraftName,
  worthKeeping?: (draft: T) => boolean,
): [T | undefined, (draft: T | undefined) => void] => {
  const [draft, setDraft] = useState(() => read(name) as T | undefined);
  const change = (next: T | undefined): void => {
    writeDraft(name, next !== undefined && worthKeeping?.(next) === false ? undefined : next);
    setDraft(next);
  };
  return [draft, change];
};

/** Has the browser ask before the tab closes, which is the one thing that a draft does not outlive. */
export const useCloseWarning = (unsaved: boolean): void => {
  useEffect(() => {
    if (!unsaved) return undefined;
    const ask = (event: Event): void => event.preventDefault();
    window.addEventListener('beforeunload', ask);
    return () => window.removeEventListener('beforeunload', ask);
  }, [unsaved]);
};
