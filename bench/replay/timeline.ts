import type { ReplayClock } from '../support';

/** Something that happens again and again, each time `pause` after it last finished. */
export interface Actor {
  firstAt: number;
  pause: number;
  /** `isAlone` says that nothing else is under way. */
  act(isAlone: boolean): Promise<void>;
  /** If it starts alone, the clock and the other actors wait for it. */
  stopsTheClock?: boolean;
}

export interface Timeline {
  clock: ReplayClock;
  actors: Actor[];
  /** Once this holds, nothing more starts. */
  isOver(): boolean;
  /** Runs whenever nothing is under way, before the clock skips to the next act. */
  whenIdle(): Promise<void>;
}

/** Plays the actors at the real rate, overlapping as they would, and skips the time in which nothing happens. */
export const play = async ({ clock, actors, isOver, whenIdle }: Timeline): Promise<void> => {
  const waiting = new Map(actors.map((actor) => [actor, clock.monotonic() + actor.firstAt]));
  const underWay = new Set<Promise<void>>();

  const start = (actor: Actor): Promise<void> => {
    waiting.delete(actor);
    const act = actor.act(underWay.size === 0).then(() => {
      waiting.set(actor, clock.monotonic() + actor.pause);
      underWay.delete(act);
    });
    // A failed act stays in the set, and so fails the next wait.
    act.catch(() => undefined);
    underWay.add(act);
    return act;
  };

  const untilOneEnds = async (limit: number): Promise<void> => {
    let timer: NodeJS.Timeout | undefined;
    const due = new Promise((resolve) => Number.isFinite(limit) && (timer = setTimeout(resolve, limit)));
    await Promise.race([due, ...underWay]).finally(() => clearTimeout(timer));
  };

  for (;;) {
    const isIdle = underWay.size === 0;
    if (isIdle) await whenIdle();
    const [actor, dueAt = Infinity] = [...waiting].sort(([, a], [, b]) => a - b)[0] ?? [];
    if (isIdle) clock.skip(dueAt - clock.monotonic());
    if (isOver()) break;

    if (!actor || (!isIdle && dueAt > clock.monotonic())) await untilOneEnds(dueAt - clock.monotonic());
    else if (isIdle && actor.stopsTheClock) await clock.standStill(() => start(actor));
    else void start(actor);
  }
  await Promise.all(underWay);
  await whenIdle();
};
