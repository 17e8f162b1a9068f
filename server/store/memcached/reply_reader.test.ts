import fc from 'fast-check';
import { ProtocolError, ReplyReader } from './reply_reader';

const words = fc.constantFrom(
  'END',
  '\r\n',
  'VALUE k 0 ',
  'STORED',
  '1',
  '0',
  '-',
  ' ',
  '\0',
  '\xff',
  'SERVER_ERROR ',
);
const noise = fc.array(words, { maxLength: 30 }).map((parts) => Buffer.from(parts.join(''), 'latin1'));

const exchange = fc.oneof(
  fc
    .constantFrom('END', 'STORED', 'NOT_STORED', 'EXISTS', 'NOT_FOUND', 'DELETED')
    .map((type) => ({ reply: { type }, bytes: Buffer.from(`${type}\r\n`) })),
  fc.tuple(noise, fc.constantFrom(undefined, '18446744073709551615')).map(([data, cas]) => ({
    reply: { type: 'VALUE', key: 'k', data, cas },
    bytes: Buffer.concat([
      Buffer.from(`VALUE k 0 ${data.length}${cas ? ` ${cas}` : ''}\r\n`),
      data,
      Buffer.from('\r\nEND\r\n'),
    ]),
  })),
);

const readInPieces = (bytes: Buffer, size: number) => {
  const reader = new ReplyReader();
  const replies = [];
  for (let at = 0; at < bytes.length; at += size) replies.push(...reader.push(bytes.subarray(at, at + size)));
  return replies;
};

const pieceSize = fc.integer({ min: 1, max: 80 });

it('reads the same replies however the stream is cut', () => {
  const property = fc.property(fc.array(exchange), pieceSize, (exchanges, size) => {
    const stream = Buffer.concat(exchanges.map(({ bytes }) => bytes));
    expect(readInPieces(stream, size)).toEqual(exchanges.map(({ reply }) => reply));
  });
  fc.assert(property, { seed: 8, numRuns: 200 });
});

it('meets a damaged stream with a protocol error at worst, and the same outcome however it is cut', () => {
  const outcome = (bytes, size) => {
    try {
      return readInPieces(bytes, size);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      return error.message;
    }
  };
  const property = fc.property(
    fc.array(exchange),
    noise,
    fc.nat(),
    fc.nat(5),
    pieceSize,
    (exchanges, junk, place, cut, size) => {
      const stream = Buffer.concat(exchanges.map(({ bytes }) => bytes));
      const at = place % (stream.length + 1);
      const damaged = Buffer.concat([stream.subarray(0, at), junk, stream.subarray(at + cut)]);
      expect(outcome(damaged, size)).toEqual(outcome(damaged, damaged.length));
    },
  );
  fc.assert(property, { seed: 8, numRuns: 1000 });
});

it.each([
  ['a negative length', 'VALUE k 0 -5\r\n'],
  ['a length above any item of ours', 'VALUE k 0 1048577\r\n'],
  ['a value longer than announced', 'VALUE k 0 1\r\nab\r\nEND\r\n'],
  ['a line without end', 'x'.repeat(1024)],
  ['a complaint about our command', 'CLIENT_ERROR bad data chunk\r\n'],
])('refuses %s', (_name, text) => {
  expect(() => new ReplyReader().push(Buffer.from(text))).toThrow(ProtocolError);
});

it("keeps control characters in a server's words out of the log", () => {
  expect(new ReplyReader().push(Buffer.from('SERVER_ERROR a\nb\x1b\r\n'))).toEqual([
    { type: 'SERVER_ERROR', message: 'SERVER_ERROR a?b?' },
  ]);
});
