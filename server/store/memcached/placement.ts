import { createHash } from 'crypto';

const weightOf = (server: string, key: string): number =>
  createHash('sha256').update(`${server} ${key}`).digest().readUIntBE(0, 6);

/**
 * The server for a key, by rendezvous hashing: the order of the list does not matter, and a server that joins or
 * leaves moves only its own share of the keys.
 */
export const serverFor = <S extends { name: string }>(servers: readonly S[], key: string): S | undefined => {
  if (servers.length <= 1) return servers[0];
  const weights = servers.map(({ name }) => weightOf(name, key));
  return servers[weights.indexOf(Math.max(...weights))];
};
