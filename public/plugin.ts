import { API_PREFIX, PLUGIN_ID, PLUGIN_TITLE } from '../common/host_protocol';
import type { CoreSetup, CoreStart, MountParams, SetupPlugins, StartPlugins } from './host/host_types';
import { followPage, showsSearches } from './host/page';
import { SearchRounds } from './host/search_rounds';
import { watchBatches } from './host/watch_batches';
import { watchHttp } from './host/watch_http';

/** After the host's own entries. */
const MENU_ORDER = 90;
/** Before the help menu and the user's own. */
const HEADER_ORDER = 500;

/**
 * Every page of the host loads this file, and fails if it does. It only registers and listens: whatever renders
 * is imported when first needed.
 */
export class QueryCachePlugin {
  private stopWatching: Array<() => void> = [];
  private kind: 'kibana' | 'osd' = 'kibana';

  setup(core: CoreSetup, { management }: SetupPlugins): void {
    const { kibana, opensearchDashboards } = management.sections.section;
    this.kind = opensearchDashboards ? 'osd' : 'kibana';
    const app = {
      id: PLUGIN_ID,
      title: PLUGIN_TITLE,
      order: MENU_ORDER,
      mount: async (params: MountParams) => {
        const [[coreStart], { mountManagement }] = await Promise.all([
          core.getStartServices(),
          import('./host/management'),
        ]);
        return mountManagement(this.kind, coreStart, params);
      },
    };
    (opensearchDashboards ?? kibana)?.registerApp(app);

    // OSD's grouped navigation lists applications, and not the sections of the management app.
    const navGroup = core.chrome?.navGroup;
    if (navGroup?.getNavGroupEnabled()) {
      core.application.register(app);
      navGroup.addNavLinksToGroup({ id: 'settingsAndSetup', title: 'Settings and setup', description: '' }, [
        { id: PLUGIN_ID, order: 900 },
      ]);
    }
  }

  start(core: CoreStart, { data }: StartPlugins): void {
    const rounds = new SearchRounds(() => data.search.session?.getSessionId(), Date.now);
    let loading = false;

    const showControl = async (): Promise<void> => {
      loading = true;
      const { body } = await core.http.fetch(`${API_PREFIX}viewer`, { asResponse: true });
      if (!(body as { enabled?: boolean }).enabled) return;
      const { mountViewerControl } = await import('./host/viewer_control');
      core.chrome.navControls.registerRight({
        order: HEADER_ORDER,
        mount: (element) => mountViewerControl(this.kind, core, rounds, element),
      });
    };

    const page = followPage(core, ({ app }) => {
      rounds.clear();
      // The dashboard works without the control, so a failure here is not the viewer's concern.
      if (!loading && showsSearches(app)) showControl().catch(() => (loading = false));
    });
    const begin = (): ReturnType<SearchRounds['begin']> => rounds.begin(page.current());
    this.stopWatching = [page.stop, watchHttp(core.http, begin)];
    if (this.kind === 'kibana') this.stopWatching.push(watchBatches(XMLHttpRequest.prototype, begin));
  }

  stop(): void {
    for (const stop of this.stopWatching) stop();
  }
}
