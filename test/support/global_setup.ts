import { startTestEngines } from '../../scripts/engines/test_engines';

export default async () => {
  const engines = await startTestEngines();
  Object.assign(process.env, engines.variables);
  // Jest's only channel from set-up to teardown.
  Object.assign(globalThis, { testEngines: engines });
};
