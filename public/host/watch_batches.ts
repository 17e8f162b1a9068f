import type { Report } from '../../common/outcome';
import type { Searching } from './search_rounds';

/** The server puts the report first, so this much of a line holds it. A multiple of 4, for base64. */
const HEAD_LENGTH = 2000;
const REPORT = /^\{"id":\d+,"result":\{"rawResponse":\{"query_cache":\{"status":"(\w+)","age_ms":([\d.]+)/;

const inflateHead = async (base64: string): Promise<string> => {
  const stream = new DecompressionStream('deflate');
  const reader = stream.readable.getReader();
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  // The input is cut short, so it is never closed, and the first output is all that is read.
  stream.writable
    .getWriter()
    .write(bytes)
    .catch(() => undefined);
  const { value } = await reader.read();
  reader.cancel().catch(() => undefined);
  return new TextDecoder().decode(value);
};

/** The reports in a batch's reply: one line for each search, as JSON or as deflated JSON in base64. */
export const reportsInBatch = async (text: string): Promise<Array<Pick<Report, 'status' | 'age_ms'>>> => {
  // What follows the last newline is empty, or was cut off.
  const heads = text
    .split('\n')
    .slice(0, -1)
    .map((line) => line.slice(0, HEAD_LENGTH));
  const plain = await Promise.all(
    heads.filter(Boolean).map((head) => (head.startsWith('{') ? head : inflateHead(head))),
  );
  return plain.flatMap((head) => {
    const found = REPORT.exec(head);
    return found ? [{ status: found[1] as Report['status'], age_ms: Number(found[2]) }] : [];
  });
};

/**
 * Kibana 8 sends its searches in batches, by an XMLHttpRequest of its own that no plugin API reaches. So `open`
 * is wrapped, and acts on that one route alone.
 */
export const watchBatches = (prototype: XMLHttpRequest, begin: () => Searching): (() => void) => {
  const { open } = prototype;
  let watching = true;
  prototype.open = function (this: XMLHttpRequest, ...parameters: unknown[]): void {
    Reflect.apply(open, this, parameters);
    if (!watching || !/\/internal\/bsearch(\?|$)/.test(String(parameters[1]))) return;
    const { headers, end } = begin();
    for (const [name, value] of Object.entries(headers)) this.setRequestHeader(name, value);
    // Kibana aborts the request as soon as it has every answer, which empties `responseText`.
    let text = '';
    const keep = (): void => {
      if (this.status === 200) text = this.responseText;
    };
    this.addEventListener('readystatechange', keep);
    this.addEventListener('progress', keep);
    this.addEventListener('loadend', () => void reportsInBatch(text).then(end, () => end([])));
  };
  // Someone else may have wrapped it since, so it is not put back.
  return () => void (watching = false);
};
