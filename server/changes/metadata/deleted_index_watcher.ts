import { BoundedMap } from '../../../common/bounded_map';
import type { ClusterClient } from '../../cluster/client';
import { inPaths } from '../target';
import { resolve } from './resolution';

const MAX_INDICES = 5000;

interface SearchedIndex {
  uuid?: string;
  /** Only then does it mean anything that the server's account no longer finds it. */
  seenByServer: boolean;
}

/** Notices when indices of one cluster that were searched are deleted or closed. */
export class DeletedIndexWatcher {
  private readonly searched = new BoundedMap<string, SearchedIndex>(MAX_INDICES);

  constructor(private readonly onGone: (indices: string[]) => void) {}

  /** An index that has a new UUID was deleted, and another made under its name. */
  saw(indices: Iterable<[name: string, uuid: string | undefined]>): void {
    const replaced: string[] = [];
    for (const [name, uuid] of indices) {
      const known = this.searched.get(name);
      if (uuid !== undefined && known?.uuid !== undefined && known.uuid !== uuid) replaced.push(name);
      this.searched.set(name, { uuid: uuid ?? known?.uuid, seenByServer: known?.seenByServer ?? false });
    }
    if (replaced.length > 0) this.onGone(replaced);
  }

  sawAsServer(names: Iterable<string>): void {
    for (const name of names) {
      const known = this.searched.get(name);
      if (known) known.seenByServer = true;
    }
  }

  /** Another node has reported these, so this one need not. They are watched again once they are seen again. */
  forget(names: readonly string[]): void {
    for (const name of names) this.searched.delete(name);
  }

  /** Looks for indices that `client` used to reach: one that has only left an alias is still there. */
  async lookFor(names: string[], client: ClusterClient): Promise<void> {
    const { missing } = await this.find(
      names.filter((name) => this.searched.has(name)),
      client,
    );
    this.report(missing);
  }

  /** Looks for all of them. */
  async sweep(asServer: ClusterClient): Promise<boolean> {
    const { found, missing, refused } = await this.find([...this.searched.keys()], asServer);
    this.sawAsServer(found);
    this.report(missing.filter((name) => this.searched.get(name)?.seenByServer));
    return !refused;
  }

  private async find(
    all: string[],
    client: ClusterClient,
  ): Promise<{ found: string[]; missing: string[]; refused: boolean }> {
    const found: string[] = [];
    const missing: string[] = [];
    for (const { names, path } of inPaths(all)) {
      const resolution = await resolve(client, { paths: [path], wildcards: 'all' });
      if (!resolution) return { found, missing, refused: true };
      const open = new Set(resolution.indices);
      for (const name of names) (open.has(name) ? found : missing).push(name);
    }
    return { found, missing, refused: false };
  }

  private report(names: string[]): void {
    const gone = names.filter((name) => this.searched.delete(name));
    if (gone.length > 0) this.onGone(gone);
  }
}
