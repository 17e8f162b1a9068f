const BAR_WIDTH = 30;

/** Without a terminal, progress is told in this many lines. */
const PLAIN_STEPS = 4;

/** Runs `work` under a progress bar, which `work` moves with shares from 0 to 1. */
export const withProgress = async <T>(
  label: string,
  work: (onProgress: (share: number) => void) => Promise<T>,
  output: NodeJS.WriteStream = process.stdout,
): Promise<T> => {
  let lastStep = -1;
  const draw = (share: number): void => {
    const step = Math.floor(share * (output.isTTY ? 100 : PLAIN_STEPS));
    if (step === lastStep) return;
    lastStep = step;
    const bar = '█'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const percent = `${Math.floor(share * 100)}%`;
    output.write(output.isTTY ? `\r${label} ${bar} ${percent}` : `${label} ${percent}\n`);
  };
  draw(0);
  try {
    const result = await work(draw);
    draw(1);
    return result;
  } finally {
    if (output.isTTY) output.write('\n');
  }
};
