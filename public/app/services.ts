import { createContext, useContext } from 'react';
import type { RuntimeSettings } from '../../common/api';
import type { ApiClient } from './api_client';
import type { AppHost } from './app_host';
import type { Resource } from './use_resource';

export interface Notices {
  success(title: string, text?: string): void;
  warning(title: string, text: string): void;
  failure(title: string, error: unknown): void;
  clear(): void;
}

/** What every page works with. */
export interface Services {
  host: AppHost;
  api: ApiClient;
  canManage: boolean;
  /** Shared, so that the switch in the header and the pages always agree. */
  settings: Resource<RuntimeSettings>;
  notices: Notices;
}

export const ServicesContext = createContext<Services | undefined>(undefined);

export const useServices = (): Services => {
  const services = useContext(ServicesContext);
  if (!services) throw new Error('A page was rendered outside the app');
  return services;
};
