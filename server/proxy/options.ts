import * as util from 'util';

/** The commands run on Node 20; the types are those of the Node in the oldest Kibana, which lacks this. */
const { parseArgs } = util as unknown as {
  parseArgs(config: object): { tokens: Array<{ index: number; name?: string; value?: string }> };
};

/**
 * Reads a command line whose options all take a value. A word that is none of `names` comes without a name: the
 * errors of `parseArgs` would quote it, and it may hold a password.
 */
export const readOptions = <Name extends string>(
  args: readonly string[],
  names: readonly Name[],
): Array<{ word: string; name?: Name; value?: string }> => {
  const options = Object.fromEntries(names.map((name) => [name, { type: 'string' as const }]));
  return parseArgs({ args, options, strict: false, tokens: true }).tokens.map((token) => {
    const word = (args[token.index] ?? '').replace(/^(--\w+)=.*/s, '$1');
    return { word, name: names.find((name) => name === token.name), value: token.value };
  });
};
