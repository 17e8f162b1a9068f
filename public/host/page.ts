import type { CoreStart } from './host_types';

export interface Page {
  app?: string;
  dashboard?: { id: string; title?: string };
}

/** Long enough for any real id or title, and short enough for a header. */
const MAX_LABEL_LENGTH = 200;

export const showsSearches = (app: string | undefined): boolean =>
  app === 'dashboards' || app === 'discover' || app === 'data-explorer';

/** Follows which app and dashboard the viewer is on, and tells of each move. */
export const followPage = (
  core: CoreStart,
  onMove: (page: Page) => void,
): { current(): Page; stop(): void } => {
  let app: string | undefined;
  let title: string | undefined;
  let place = '';

  const current = (): Page => {
    const id = app === 'dashboards' ? /^#\/view\/([^/?]+)/.exec(window.location.hash)?.[1] : undefined;
    const page = { app, ...(id && { dashboard: { id: id.slice(0, MAX_LABEL_LENGTH), title } }) };
    if (place !== `${app}/${id}`) {
      place = `${app}/${id}`;
      onMove(page);
    }
    return page;
  };

  const subscriptions = [
    core.application.currentAppId$.subscribe((id) => {
      app = id;
      current();
    }),
    // A dashboard's last breadcrumb is its title. It changes with each move inside an app, too.
    core.chrome.getBreadcrumbs$().subscribe((crumbs) => {
      const last = crumbs.length > 1 ? crumbs[crumbs.length - 1]?.text : undefined;
      title = typeof last === 'string' ? last.slice(0, MAX_LABEL_LENGTH) : undefined;
      current();
    }),
  ];
  return { current, stop: () => subscriptions.forEach((each) => each.unsubscribe()) };
};
