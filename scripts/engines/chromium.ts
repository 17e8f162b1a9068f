import { findProgram, isExecutable } from './programs';

const MAC_PATHS = [
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
];

/** `CHROMIUM_PATH`, or else an installed Chromium or Chrome. */
export const findChromium = (): string | undefined =>
  process.env.CHROMIUM_PATH ||
  (findProgram('chromium', 'chromium-browser', 'google-chrome') ?? MAC_PATHS.find(isExecutable));
