/** How each host differs in packaging. */
export const HOSTS = {
  kibana: {
    title: 'Kibana',
    /** Its name in package.json, the top folder of a plugin's zip, and the start of its commands' names. */
    product: 'kibana',
    manifest: 'kibana.json',
    majors: [8, 9],
    /** Its browser globals start with this. */
    globals: '__kbn',
  },
  osd: {
    title: 'OpenSearch Dashboards',
    product: 'opensearch-dashboards',
    manifest: 'opensearch_dashboards.json',
    majors: [2, 3],
    globals: '__osd',
  },
} as const;

export type HostKind = keyof typeof HOSTS;

export interface Target {
  kind: HostKind;
  version: string;
}

/** A host's installer compares `x.y.z` alone, so a suffix such as `-SNAPSHOT` is dropped. */
export const targetOf = (kind: HostKind, text: string): Target => {
  const { title, majors } = HOSTS[kind];
  const version = /^v?((?:0|[1-9]\d*)\.(?:0|[1-9]\d*)\.(?:0|[1-9]\d*))(?:[-+][\w.+-]+)?$/.exec(
    text.trim(),
  )?.[1];
  if (!version) throw new Error(`"${text}" is not a whole ${title} version, such as ${majors[0]}.19.0.`);
  if (!majors.some((major) => version.startsWith(`${major}.`))) {
    throw new Error(
      `${title} ${version} is not supported. The plugin runs on ${title} ${majors.join(' and ')}.`,
    );
  }
  return { kind, version };
};
