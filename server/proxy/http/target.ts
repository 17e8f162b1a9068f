/** The path and the query string of a request's target, both still encoded. */
export const splitTarget = (target: string): [path: string, queryString: string] => {
  const at = target.indexOf('?');
  return at < 0 ? [target, ''] : [target.slice(0, at), target.slice(at + 1)];
};

export const decodePart = (text: string): string | undefined => {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
};

/** Undefined where engines differ on how to read it: a repeated name, a semicolon, or a bad escape. */
export const parseParams = (queryString: string): Record<string, string> | undefined => {
  const params: Record<string, string> = {};
  if (queryString === '') return params;
  if (/[^!-~]|[;#]/.test(queryString)) return undefined;
  for (const pair of queryString.replaceAll('+', ' ').split('&')) {
    if (pair === '') continue;
    const at = pair.includes('=') ? pair.indexOf('=') : pair.length;
    const [name, value] = [decodePart(pair.slice(0, at)), decodePart(pair.slice(at + 1))];
    if (!name || value === undefined || name in params) return undefined;
    params[name] = value;
  }
  return params;
};
