/** Repeats `check` until it passes, and fails with its last error. */
export const eventually = async (check: () => Promise<void>, withinMs = 30_000) => {
  for (const giveUpAt = Date.now() + withinMs; ;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > giveUpAt) throw error;
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  }
};
