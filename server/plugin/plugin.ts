import type { Clock } from '../../common/clock';
import { systemClock } from '../../common/clock';
import type { QueryCacheSetup } from '../core/contract';
import { setUpKibana } from './kibana';
import type { KibanaSetup, KibanaSetupPlugins, KibanaStart, KibanaStartPlugins } from './kibana/kibana_types';
import { setUpOsd } from './osd';
import type { OsdSetup, OsdSetupPlugins, OsdStart, OsdStartPlugins } from './osd/osd_types';
import type { InitializerContext } from './shared/host_types';
import type { FrontEnd } from './shared/installation';

type EitherFrontEnd = FrontEnd<KibanaStart | OsdStart, KibanaStartPlugins | OsdStartPlugins>;

/** One plugin for both hosts. The core services that it is given tell which one it runs in. */
export class QueryCachePlugin {
  private frontEnd?: EitherFrontEnd;

  constructor(
    private readonly context: InitializerContext,
    private readonly clock: Clock = systemClock,
  ) {}

  /** Kibana has deprecated an asynchronous setup, while OSD has no synchronous way to read settings. */
  setup(
    core: KibanaSetup | OsdSetup,
    plugins: KibanaSetupPlugins | OsdSetupPlugins,
  ): QueryCacheSetup | Promise<QueryCacheSetup> {
    const adopt = (frontEnd: EitherFrontEnd): QueryCacheSetup => {
      this.frontEnd = frontEnd;
      return frontEnd.contract;
    };
    return 'opensearch' in core
      ? setUpOsd(this.context, core, plugins as OsdSetupPlugins, this.clock).then(adopt)
      : adopt(setUpKibana(this.context, core, plugins as KibanaSetupPlugins, this.clock));
  }

  start(core: KibanaStart | OsdStart, plugins: KibanaStartPlugins | OsdStartPlugins): void {
    this.frontEnd?.start(core, plugins);
  }

  async stop(): Promise<void> {
    await this.frontEnd?.stop();
  }
}
