/** Where a front end keeps what administrators save: one JSON text, whose format the core owns. */
export interface SavedStateStore {
  /** Undefined until something is saved. Rejects if the place cannot be read. */
  load(): Promise<{ text: string; revision: string } | undefined>;
  /** Writes only if the stored revision is still `expected`, and says whether it did. */
  save(text: string, expected: string | undefined): Promise<boolean>;
}
