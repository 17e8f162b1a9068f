/** A clock that moves only when told to. `jump` changes the wall time alone, as a time service would. */
export const manualClock = (start = Date.parse('2026-03-04T10:17:23.456Z')) => {
  let wall = start;
  let elapsed = 0;
  return {
    now: () => wall,
    monotonic: () => elapsed,
    advance(millis: number) {
      wall += millis;
      elapsed += millis;
    },
    jump(millis: number) {
      wall += millis;
    },
  };
};
