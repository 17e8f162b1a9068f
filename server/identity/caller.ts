/** Who is searching. */
export interface Caller {
  /** A digest of everything that decides what this caller may see. Equal only for callers who may share. */
  scope: string;
  /** Under `sharing: permissions`, the same for everyone whose rights are provably equal. */
  sharedScope?: string;
  /** A digest of the rights alone, where they are provable, whichever way `sharing` is set. */
  rightsId?: string;
  /** False where a change of rights cannot be seen, so that reuse has to be bounded. */
  rightsKnown: boolean;
  /** Whether the cluster may be showing this caller hashes in place of some values, as OpenSearch can. */
  mayBeMasked: boolean;
  /** What may be limiting the caller's view. `other` is OpenSearch's security, or something that we do not know. */
  security: 'none' | 'elasticsearch' | 'other';
  /** Absent when security is off. */
  user?: string;
  roles: readonly string[];
  /** The Kibana space or OSD tenant. */
  space?: string;
  /**
   * Asks the cluster afresh, with this request's credentials, whether all this still holds. False if it cannot
   * say. Never rejects. Absent where there is no security.
   */
  hasSameRights?(): Promise<boolean>;
}
