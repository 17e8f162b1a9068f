import type { Engine } from './engine';
import { startEngine } from './engine';

export interface TestEngines {
  /** The environment variables through which tests find the engines. */
  variables: Record<string, string>;
  stop(): Promise<void>;
}

/** Starts whichever of the two test engines the environment does not name already. */
export const startTestEngines = async (heap?: string): Promise<TestEngines> => {
  const variables: Record<string, string> = {};
  const engines: Engine[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(engines.map((engine) => engine.stop()));
  };

  const starts = (['opensearch', 'elasticsearch'] as const).map(async (product) => {
    const prefix = `TEST_${product.toUpperCase()}`;
    if (process.env[`${prefix}_URL`]) return;
    const engine = await startEngine({ product, heap });
    engines.push(engine);
    variables[`${prefix}_URL`] = engine.url;
    if (product === 'elasticsearch') variables[`${prefix}_CONFIG`] = engine.configFolder;
  });
  const failure = (await Promise.allSettled(starts)).find((start) => start.status === 'rejected');
  if (failure) {
    await stop();
    throw failure.reason;
  }
  return { variables, stop };
};

/** `npm run engines`: keeps the engines running, so that test runs need not wait for them. */
export const runEnginesCommand = async (): Promise<void> => {
  const { variables } = await startTestEngines('1g');
  const lines = Object.entries(variables).map(([name, value]) => `export ${name}='${value}'`);
  console.log(
    lines.length > 0
      ? ['# Paste this into the shell that runs the tests. Ctrl-C stops the engines.', ...lines].join('\n')
      : '# The environment names both engines already.',
  );
};
