import { appendFileSync, mkdirSync } from 'fs';
import { dirname } from 'path';
import type { Clock } from '../../common/clock';
import type { Logger } from '../../common/logger';
import type { ProxySettings } from './settings';
import { LOG_LEVELS } from './settings';

/** The file is opened for each line, so it can be rotated by renaming. Lines are few: none is for a request. */
const writerTo = (file: string): ((line: string) => void) => {
  mkdirSync(dirname(file), { recursive: true });
  appendFileSync(file, '');
  return (line) => {
    try {
      appendFileSync(file, line);
    } catch {
      process.stderr.write(line);
    }
  };
};

/** One JSON object a line, with the field names of the Elastic Common Schema. Throws if the file cannot be written. */
export const jsonLogger = ({ file, level }: ProxySettings['log'], clock: Clock): Logger => {
  const write = file === undefined ? (line: string) => void process.stdout.write(line) : writerTo(file);
  const at =
    (own: typeof level) =>
    (message: string): void => {
      if (LOG_LEVELS.indexOf(own) < LOG_LEVELS.indexOf(level)) return;
      const time = new Date(clock.now()).toISOString();
      write(`${JSON.stringify({ '@timestamp': time, 'log.level': own, message })}\n`);
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
};
