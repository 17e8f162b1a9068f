import { requirePrograms } from '../../scripts/engines/requirements';
import { startTestEngines } from '../../scripts/engines/test_engines';

export default async () => {
  requirePrograms('java', 'maven', 'chromium', 'memcached', 'openssl');
  const engines = await startTestEngines();
  Object.assign(process.env, engines.variables);
  // Jest's only channel from set-up to teardown.
  Object.assign(globalThis, { testEngines: engines });
};
