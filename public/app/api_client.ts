import type { Api, ApiError, ApiRoute } from '../../common/api';
import type { ApiRequest, AppHost } from './app_host';

/** A call that did not succeed. Its message is for the administrator. */
export class ApiFailure extends Error {
  constructor(
    message: string,
    /** Undefined if there was no reply. */
    readonly status?: number,
  ) {
    super(message);
    this.name = 'ApiFailure';
  }
}

export const failedWith = (error: unknown, status: number): boolean =>
  error instanceof ApiFailure && error.status === status;

export type ApiClient = <R extends ApiRoute>(
  route: R,
  input?: Omit<Api[R], 'response'>,
) => Promise<Api[R]['response']>;

const explain = (status: number, body: unknown): string => {
  if (status === 401) return 'You are not signed in, or your session has ended. Reload the page to sign in.';
  const message = (body as Partial<ApiError> | null | undefined)?.message;
  return typeof message === 'string' && message !== ''
    ? message
    : `The server answered with status ${status}.`;
};

export const createApiClient =
  (host: Pick<AppHost, 'request'>): ApiClient =>
  async (route, input) => {
    const [method, path] = route.split(' ') as [ApiRequest['method'], string];
    const { status, body } = await host.request({ method, path, ...input }).catch(() => {
      throw new ApiFailure('The server did not answer. Check that it is running and that you are online.');
    });
    if (status >= 300) throw new ApiFailure(explain(status, body), status);
    if (typeof body !== 'object' || body === null) {
      throw new ApiFailure(
        'Something other than the cache answered, perhaps a sign-in page. Reload the page.',
      );
    }
    return body as Api[typeof route]['response'];
  };
