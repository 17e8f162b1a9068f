import { parseSettings } from '.';
import { parseServerAddress } from './store';

it.each([
  ['cache-1.example', { host: 'cache-1.example', port: 11211 }],
  ['127.0.0.1:11212', { host: '127.0.0.1', port: 11212 }],
  ['[::1]:1', { host: '::1', port: 1 }],
  ['memcached://host', undefined],
  ['host:65536', undefined],
  ['a:1,b:2', undefined],
])('reads the address %s', (address, parsed) => {
  expect(parseServerAddress(address)).toEqual(parsed);
});

it.each([
  [{ servers: [] }, 'memcached.servers: must name 1 to 64 servers'],
  [{ servers: 'host' }, 'memcached.servers: must be a list'],
  [{ servers: ['host', 'host:port'] }, 'memcached.servers[1]: must be a host and port'],
  [{ servers: ['host', 'HOST:11211'] }, 'memcached.servers: names a server twice'],
  [{ secret: 'short' }, 'memcached.secret: must be text of 32 characters or more'],
  [{ timeout: '1m' }, 'memcached.timeout: must be a duration from 10ms to 10s'],
  [{ tls: 'yes' }, 'memcached.tls: must be true or false'],
  [{ tls: { ca: 'file' } }, 'memcached.tls.ca: is not a known key'],
  [{ tls: { key: 'file' } }, 'memcached.tls: needs both certificate and key'],
])('refuses %j, naming the setting', (wrong, message) => {
  const memcached = { servers: ['host'], secret: 'x'.repeat(32), ...wrong };
  expect(() => parseSettings({ memcached }, {})).toThrow(message);
});
