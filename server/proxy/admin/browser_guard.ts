import type { IncomingMessage } from 'http';
import { isIP } from 'net';
import type { ProxySettings } from '../settings';

/** Keeps other web pages from using the proxy through a visitor's browser. Each method gives why not, if so. */
export interface BrowserGuard {
  refusalOfPage(request: IncomingMessage): string | undefined;
  refusalOfApi(request: IncomingMessage): string | undefined;
  refusalToForward(request: IncomingMessage): string | undefined;
}

const UNKNOWN_HOST = 'The proxy was called by a name that it does not know. Add the name to allowedHosts.';
const CROSS_SITE = 'Another site may not send this request.';
/** A page may send these anywhere without the browser asking the server first. */
const FORM_TYPE = /^(text\/plain|application\/x-www-form-urlencoded|multipart\/form-data|$)/i;

const nameOf = (host: string): string =>
  host
    .replace(/:\d+$/, '')
    .replace(/^\[|\]$|\.$/g, '')
    .toLowerCase();

export const createBrowserGuard = ({
  host: listening,
  allowedHosts,
}: Pick<ProxySettings, 'host' | 'allowedHosts'>): BrowserGuard => {
  const allowed = new Set(allowedHosts.map(nameOf));
  const onLoopback = /^(127\.|::1$|localhost$)/.test(listening);

  /** A page that points its own name at this address (DNS rebinding) still sends that name. */
  const knowsHost = ({ headers: { host } }: IncomingMessage): boolean => {
    const name = nameOf(host ?? 'localhost');
    return isIP(name) !== 0 || name === 'localhost' || name === listening.toLowerCase() || allowed.has(name);
  };

  const isCrossSite = ({ headers: { origin, host, 'sec-fetch-site': site } }: IncomingMessage): boolean => {
    if (site !== undefined && site !== 'same-origin' && site !== 'none') return true;
    if (origin === undefined) return false;
    const from = origin.replace(/^https?:\/\//, '');
    // A reverse proxy in front may have replaced the host.
    return from !== host && !allowed.has(nameOf(from));
  };

  const refusalOfPage: BrowserGuard['refusalOfPage'] = (request) =>
    knowsHost(request) ? undefined : UNKNOWN_HOST;

  return {
    refusalOfPage,
    refusalOfApi: (request) => refusalOfPage(request) ?? (isCrossSite(request) ? CROSS_SITE : undefined),
    refusalToForward(request) {
      const {
        origin,
        referer,
        'sec-fetch-site': site,
        'user-agent': agent,
        'content-type': type = '',
      } = request.headers;
      const isBrowser = (origin ?? referer ?? site) !== undefined || agent?.startsWith('Mozilla/');
      if (!isBrowser) return undefined;
      if (onLoopback && !knowsHost(request)) return UNKNOWN_HOST;
      // The browser would add the password that an administrator gave to the app. For any other request across
      // sites it asks first, and the cluster's own CORS settings answer.
      return request.method === 'POST' && FORM_TYPE.test(type) && isCrossSite(request)
        ? CROSS_SITE
        : undefined;
    },
  };
};
