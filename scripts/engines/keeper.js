// Runs one server for as long as our standard input stays open. The system closes it however the parent
// ends, SIGKILL included, so no server outlives the command that started it.
const { spawn } = require('node:child_process');
const { rmSync } = require('node:fs');

const { command, args, uid, gid, scratch, graceMillis } = JSON.parse(process.argv[2]);

// A process group of its own, because launch scripts start further processes.
const server = spawn(command, args, { uid, gid, detached: true, stdio: ['ignore', 'inherit', 'inherit'] });

const signalGroup = (signal) => {
  try {
    process.kill(-server.pid, signal);
  } catch {
    // It has ended already.
  }
};

const stop = () => {
  signalGroup(graceMillis > 0 ? 'SIGTERM' : 'SIGKILL');
  setTimeout(() => signalGroup('SIGKILL'), graceMillis);
};

const leave = (code) => {
  signalGroup('SIGKILL');
  if (scratch) rmSync(scratch, { recursive: true, force: true, maxRetries: 10 });
  process.exit(code ?? 1);
};

process.stdin.on('close', stop).resume();
process.on('SIGTERM', stop).on('SIGINT', stop);
server.on('exit', leave).on('error', (error) => {
  console.error(error.message);
  leave(1);
});
