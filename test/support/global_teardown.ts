import type { TestEngines } from '../../scripts/engines/test_engines';

export default () => (globalThis as { testEngines?: TestEngines }).testEngines?.stop();
