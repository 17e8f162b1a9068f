import { PLUGIN_TITLE } from '../../common/host_protocol';
import { mountApp } from '../app';
import { hostServices } from './host_services';
import type { CoreStart, HostKind, MountParams } from './host_types';
import { isDarkMode, themedRender } from './themed_render';

export const mountManagement = (kind: HostKind, core: CoreStart, params: MountParams): (() => void) => {
  const { element, history } = params;
  params.setBreadcrumbs?.([{ text: PLUGIN_TITLE }]);
  core.chrome.docTitle.change(PLUGIN_TITLE);

  const root = element.appendChild(document.createElement('div'));
  // OSD leaves it to each management app to draw its own page.
  if (kind === 'osd')
    root.className =
      'euiPanel euiPanel--paddingLarge euiPanel--plain euiPanel--borderRadiusMedium euiPanel--hasShadow';

  const unmount = mountApp(root, {
    kind,
    ...hostServices(kind, core.http),
    render: (app, into) => themedRender(kind, core, app, into),
    darkMode: isDarkMode(core),
    location: {
      page: () => history.location.pathname.replace(/^\/|\/$/g, ''),
      go: (page) => history.push(`/${page}`),
      listen: (listener) => history.listen(listener),
    },
  });
  return () => {
    unmount();
    root.remove();
    core.chrome.docTitle.reset();
  };
};
