import React from 'react';
import { App } from './app';
import type { AppHost } from './app_host';

export type { ApiRequest, AppHost } from './app_host';

/** Shows the management app in `element`, and gives the way to remove it. */
export const mountApp = (element: HTMLElement, host: AppHost): (() => void) =>
  host.render(<App host={host} />, element);
