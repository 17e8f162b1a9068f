import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { eventually, until } from '../../test/support/until';
import { createClient } from './client';
import { freePort, startService } from './service';

const serverOn = (port) => ({
  name: 'The server',
  command: process.execPath,
  args: ['--eval', `require('http').createServer((_, reply) => reply.end()).listen(${port}, '127.0.0.1')`],
});

const isUp = (port) =>
  createClient(`http://127.0.0.1:${port}`)
    .send('GET', '/')
    .then(
      () => true,
      () => false,
    );

it('ends a server whose parent was killed', async () => {
  const port = await freePort();
  const script = `require('./service').startService(${JSON.stringify(serverOn(port))})`;
  const parent = spawn(process.execPath, ['--require', 'tsx/cjs', '--eval', script], { cwd: __dirname });
  await until(() => isUp(port));
  parent.kill('SIGKILL');
  await once(parent, 'exit');
  await eventually(async () => expect(await isUp(port)).toBe(false));
});

it("gives a server's last words if it ends while starting", async () => {
  const service = startService({ ...serverOn(0), args: ['--eval', 'console.error("No room")'] });
  await expect(service.until(async () => undefined)).rejects.toThrow(
    /The server ended while starting.*No room/s,
  );
});
