import { EuiProvider } from '@elastic/eui';
import type { ComponentType, ReactElement } from 'react';
import React from 'react';
import ReactDOM from 'react-dom';
import type { CoreStart, HostKind } from './host_types';

interface HostGlobals {
  __osdThemeTag__?: string;
  __kbnSharedDeps__?: {
    KbnReactKibanaContextRender?: {
      KibanaRenderContextProvider: ComponentType<CoreStart & { children: ReactElement }>;
    };
  };
}

const globals = window as HostGlobals;

export const isDarkMode = (core: CoreStart): boolean => {
  let darkMode = globals.__osdThemeTag__?.endsWith('dark') ?? false;
  core.theme?.theme$.subscribe((theme) => (darkMode = theme.darkMode)).unsubscribe();
  return darkMode;
};

const withTheme = (kind: HostKind, core: CoreStart, app: ReactElement): ReactElement => {
  // OSD's theme is a global style sheet.
  if (kind === 'osd') return app;
  if (core.rendering?.addContext) return core.rendering.addContext(app);
  const Provider = globals.__kbnSharedDeps__?.KbnReactKibanaContextRender?.KibanaRenderContextProvider;
  if (Provider) return <Provider {...core}>{app}</Provider>;
  return (
    <EuiProvider colorMode={isDarkMode(core) ? 'dark' : 'light'} globalStyles={false} utilityClasses={false}>
      {app}
    </EuiProvider>
  );
};

/** Our React root inherits nothing from the host's. The legacy API is the one that React 16 to 18 all have. */
export const themedRender = (
  kind: HostKind,
  core: CoreStart,
  app: ReactElement,
  element: HTMLElement,
): (() => void) => {
  ReactDOM.render(withTheme(kind, core, app), element);
  return () => void ReactDOM.unmountComponentAtNode(element);
};
