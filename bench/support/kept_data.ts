import { existsSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { DAY } from '../../common/duration';
import type { Engine, EngineOptions } from '../../scripts/engines/engine';
import { dataFolderFor, startEngine } from '../../scripts/engines/engine';
import { cpuMillisOf, untilIdle, watchCompilers } from './cpu_time';

/** The data always ends here, and benchmarks set their clocks to it. So data loaded once serves every run. */
export const DATA_END = Date.parse('2026-02-18T14:17:23.456Z');

/** Raise it when the generator or the mappings change, so that kept data is not reused. */
const DATA_FORMAT = 2;

/** Elasticsearch keeps its trial licence with the data, and refuses document security once its 30 days are over. */
const LICENSED_FOR = 29 * DAY;

const SPEED = { heap: '2g', fullSpeed: true };

export interface DataSet {
  product: EngineOptions['product'];
  /** Names the folder in which it is kept. */
  name: string;
  /** Fills an empty engine, up to `DATA_END`. */
  load(engine: Engine): Promise<void>;
}

export interface MeasuredEngine extends Engine {
  /** The CPU time that the engine's process has used, in all its threads. */
  cpuMillis(): number;
  /** The part of that which went into compiling its own code. An engine that has run for days does little of it. */
  compileMillis(): number;
  /**
   * Waits for the merging and compiling that requests leave behind. A real pause gives the engine time for that, but
   * where a clock skips the pause, it would be charged to whatever comes next.
   */
  untilIdle(): Promise<void>;
}

/** The folder appears only once it is complete, so an interrupted load is never mistaken for data. */
const loadInto = async (folder: string, { product, load }: DataSet): Promise<void> => {
  const draft = `${folder}-loading-${process.pid}`;
  const engine = await startEngine({ ...SPEED, product, keepDataIn: draft });
  try {
    await load(engine);
    await engine.request('POST', '/_flush');
    await engine.stop();
    if (!existsSync(folder)) await rename(draft, folder);
  } finally {
    await engine.stop();
    await rm(draft, { recursive: true, force: true });
  }
};

/** An engine of the caller's own, on a copy of data that is loaded once. Its writes are gone when it stops. */
export const startEngineWith = async (data: DataSet): Promise<MeasuredEngine> => {
  const { product, name } = data;
  const folder = dataFolderFor(product, `bench-${name}-v${DATA_FORMAT}`);
  if (
    product === 'elasticsearch' &&
    existsSync(folder) &&
    Date.now() - statSync(folder).mtimeMs > LICENSED_FOR
  )
    await rm(folder, { recursive: true });
  if (!existsSync(folder)) await loadInto(folder, data);

  const engine = await startEngine({ ...SPEED, product, copyDataFrom: folder });
  const pid = Number((await engine.send('GET', '/_cat/nodes?h=pid')).text);
  return {
    ...engine,
    cpuMillis: () => cpuMillisOf(pid),
    compileMillis: watchCompilers(pid),
    untilIdle: () => untilIdle(pid),
  };
};
