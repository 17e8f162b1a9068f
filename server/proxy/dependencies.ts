import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';

export interface ProxyDependencies {
  clock: Clock;
  logger: Logger;
  /** The folder with the bundled management app. Without it only the API is served. */
  pageDir?: string;
}
