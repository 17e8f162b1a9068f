import { readdir } from 'fs/promises';
import { dirname, join, parse, resolve } from 'path';
import type { HealthNotice } from '../../common/health';
import { digest } from '../json/digest';
import { objectOf } from '../json/json';
import { loadSavedFile } from './saved_file';
import type { ProxySettings } from './settings';
import { keyPrefixOf } from './settings';

/** Every subset of the nodes is tried. */
const MAX_NODES_TRIED = 10;
const MAX_NAMED = 5;

export interface DataFolder {
  path: string;
  /** Says where saved rules were left behind, for as long as this folder has none. */
  notices(): Promise<HealthNotice[]>;
}

/** A damaged document counts, since it may hold rules. */
const hasSavedRules = async (folder: string): Promise<boolean> => {
  const saved = await loadSavedFile(folder).catch(() => undefined);
  try {
    return saved !== undefined && objectOf(JSON.parse(saved.text)).rules !== undefined;
  } catch {
    return true;
  }
};

const namesIn = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);

const withSavedRules = async (folders: string[]): Promise<string[]> => {
  const found = await Promise.all(folders.map(hasSavedRules));
  return folders.filter((_, i) => found[i]);
};

const digestOf = (keyPrefixes: string[]): string => digest(keyPrefixes.join()).slice(0, 8);

/** The digests that this command line had before nodes were added to it, those of the most nodes first. */
const earlierDigests = ({ clusters: [cluster, ...others] }: ProxySettings): string[] => {
  if (!cluster || others.length > 0 || cluster.nodes.length > MAX_NODES_TRIED) return [];
  return cluster.nodes
    .reduce<string[][]>((subsets, node) => [...subsets, ...subsets.map((each) => [...each, node])], [[]])
    .filter(({ length }) => length > 0 && length < cluster.nodes.length)
    .sort((a, b) => b.length - a.length)
    .map((nodes) => digestOf([keyPrefixOf({ nodes, path: cluster.path })]));
};

/** Folders of settings files that are no longer beside this one, as after a rename. */
const foldersOfFormerFiles = async (file: string): Promise<string[]> => {
  const [folder, data] = [dirname(file), join(dirname(file), 'data')];
  const present = new Set((await namesIn(folder)).map((name) => parse(name).name));
  return (await namesIn(data))
    .filter((name) => !present.has(name) && !name.startsWith('port-'))
    .map((name) => join(data, name));
};

const leftBehindNotice = (path: string, others: string[]): HealthNotice => ({
  id: 'saved_rules_elsewhere',
  level: 'warning',
  title: 'Saved rules in another data folder are not in force',
  detail:
    `This proxy uses ${path}, which has no saved rules, but there are some in ${others.slice(0, MAX_NAMED).join(', ')}. ` +
    'If they are meant for it, copy saved.json from there. If not, set dataDir in a settings file, or save the rules once.',
});

/**
 * Without `dataDir` the folder is named after the settings file, or else after the port and the nodes. A change
 * of those must not bring the default rules back unnoticed.
 */
export const findDataFolder = async (settings: ProxySettings): Promise<DataFolder> => {
  const { dataDir, file, port, clusters } = settings;
  if (dataDir !== undefined) return { path: resolve(dataDir), notices: async () => [] };

  const data = resolve('data');
  const byPort = (nodes: string): string => join(data, `port-${port}-${nodes}`);
  const ownDigest = digestOf(clusters.map(({ keyPrefix }) => keyPrefix));
  const similar = (await namesIn(data))
    .filter(
      (name) => name.startsWith(`port-${port}-`) || (name.startsWith('port-') && name.endsWith(ownDigest)),
    )
    .map((name) => join(data, name));
  const others = await withSavedRules([...similar, ...(file ? await foldersOfFormerFiles(file) : [])]);

  const own = file ? join(dirname(file), 'data', parse(file).name) : byPort(ownDigest);
  const isNew = !file && (await namesIn(own)).length === 0;
  const earlier = isNew ? earlierDigests(settings).map(byPort) : [];
  const path =
    earlier.find((each) => others.includes(each)) ?? earlier.find((each) => similar.includes(each)) ?? own;
  return {
    path,
    notices: async () =>
      others.length === 0 || (await hasSavedRules(path)) ? [] : [leftBehindNotice(path, others)],
  };
};
