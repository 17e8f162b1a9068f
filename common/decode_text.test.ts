import { decodeText } from './decode_text';

const TEXT = 'id: café\nttl: 5m 😀\n';
const utf16le = (text: string) => Buffer.from(text, 'utf16le');

it.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-8 with two marks', Buffer.from(`\ufeff\ufeff${TEXT}`)],
  ['UTF-16LE with a mark', utf16le(`\ufeff${TEXT}`)],
  ['UTF-16BE with a mark', utf16le(`\ufeff${TEXT}`).swap16()],
  ['UTF-16LE without one', utf16le(TEXT)],
  ['UTF-16BE without one', utf16le(TEXT).swap16()],
  ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
  ['CRLF converted twice', Buffer.from(TEXT.replaceAll('\n', '\r\r\n'))],
  ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
])('reads %s', (_name, bytes) => {
  expect(decodeText(bytes)).toBe(TEXT);
});

it('reads an empty file', () => {
  expect(decodeText(new Uint8Array())).toBe('');
});

it.each([
  ['a legacy code page', Buffer.from('a: 1\r\nid: café\r\n', 'latin1'), 'Line 2 is not valid UTF-8'],
  ['UTF-16 cut short', utf16le('\ufeffa: 1').subarray(0, -1), 'Line 1 is not valid UTF-16LE'],
  ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), 'UTF-32'],
  ['a zip', Buffer.from('PK\x03\x04\x14\0\0\0'), 'not text'],
])('refuses %s', (_name, bytes, message) => {
  expect(() => decodeText(bytes)).toThrow(message);
});
