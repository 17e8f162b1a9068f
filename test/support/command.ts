import { spawn } from 'node:child_process';
import { once } from 'node:events';

/** A command as a user would start it, with its output and errors as one text. */
export const startCommand = (command: string, args: string[], options = {}) => {
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  const listeners = new Set<() => void>();
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output += text;
      for (const listener of listeners) listener();
    });
  }
  const ended = once(child, 'close').then(([status]) => ({ status, output }));
  return {
    ended,
    signal: (name: NodeJS.Signals) => child.kill(name),
    /** The match, once the output has one. Rejects if the command ends without it. */
    printed: (pattern: RegExp) =>
      new Promise<RegExpExecArray>((resolve, reject) => {
        const look = () => {
          const match = pattern.exec(output);
          if (match) resolve(match);
        };
        listeners.add(look);
        look();
        ended.then(() => reject(new Error(`It ended without printing ${pattern}:\n${output}`)), reject);
      }),
  };
};
