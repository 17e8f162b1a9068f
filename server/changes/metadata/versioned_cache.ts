/** Callers' views of an index are seconds apart, so the version before the latest is still asked for. */
const VERSIONS_KEPT = 2;
const ENTRY_BYTES = 500;

/** Keeps what was read of each index under its version number, and drops the least recently used beyond `maxBytes`. */
export class VersionedCache<T> {
  private readonly byIndex = new Map<string, Array<{ version: number; value: T }>>();
  private bytes = 0;

  constructor(
    private readonly maxBytes: number,
    private readonly bytesOf: (value: T) => number = () => 0,
  ) {}

  get(index: string, version: number): T | undefined {
    const entries = this.byIndex.get(index);
    if (!entries) return undefined;
    this.byIndex.delete(index);
    this.byIndex.set(index, entries);
    return entries.find((entry) => entry.version === version)?.value;
  }

  set(index: string, version: number, value: T): void {
    const others = this.byIndex.get(index)?.filter((entry) => entry.version !== version) ?? [];
    this.drop(index);
    this.byIndex.set(index, [{ version, value }, ...others].slice(0, VERSIONS_KEPT));
    this.bytes += this.bytesAt(index);
    for (const oldest of this.byIndex.keys()) {
      if (this.bytes <= this.maxBytes) break;
      this.drop(oldest);
    }
  }

  private drop(index: string): void {
    this.bytes -= this.bytesAt(index);
    this.byIndex.delete(index);
  }

  private bytesAt(index: string): number {
    return (this.byIndex.get(index) ?? []).reduce(
      (sum, { value }) => sum + ENTRY_BYTES + this.bytesOf(value),
      0,
    );
  }
}
