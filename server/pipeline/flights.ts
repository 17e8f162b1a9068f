import { abortError } from '../../common/abort';

/** A fetch that concurrent callers share. It is cancelled only when the last of them has left. */
export class Flight<Result> {
  private readonly controller = new AbortController();
  private passengers = 0;
  private landed = false;
  readonly result: Promise<Result>;

  constructor(fetch: (signal: AbortSignal) => Promise<Result>) {
    this.result = fetch(this.controller.signal).finally(() => {
      this.landed = true;
    });
    // Everyone may have left by the time that it fails.
    this.result.catch(() => undefined);
  }

  get isOpen(): boolean {
    return !this.landed && !this.controller.signal.aborted;
  }

  /** `result` rejects with an `AbortError` once this passenger has left, by `signal` or by `leave`. */
  board(signal?: AbortSignal): Seat<Result> {
    this.passengers += 1;
    let seated = true;
    let dismiss: (error: Error) => void = () => undefined;
    const leave = (): void => {
      if (!seated) return;
      seated = false;
      signal?.removeEventListener('abort', leave);
      dismiss(abortError());
      this.passengers -= 1;
      if (this.passengers === 0 && !this.landed) this.controller.abort();
    };
    const result = new Promise<Result>((resolve, reject) => {
      dismiss = reject;
      this.result.then(resolve, reject).finally(leave);
    });
    result.catch(() => undefined);
    if (signal?.aborted) leave();
    else signal?.addEventListener('abort', leave);
    return { result, leave };
  }
}

export interface Seat<Result> {
  result: Promise<Result>;
  leave(): void;
}

/** The flights in the air, by group. Each is held by a caller's request, which bounds the table. */
export class Flights<Note, Result> {
  private readonly groups = new Map<string, Map<Flight<Result>, Note>>();

  start(group: string, note: Note, fetch: (signal: AbortSignal) => Promise<Result>): Flight<Result> {
    const flights = this.groups.get(group) ?? new Map<Flight<Result>, Note>();
    this.groups.set(group, flights);
    const remove = (): void => {
      if (flights.delete(flight) && flights.size === 0) this.groups.delete(group);
    };
    // An upstream may ignore the signal and never settle.
    const flight: Flight<Result> = new Flight((signal) => {
      signal.addEventListener('abort', remove);
      return fetch(signal);
    });
    flights.set(flight, note);
    flight.result.then(remove, remove);
    return flight;
  }

  find(group: string, suits: (note: Note) => boolean): { flight: Flight<Result>; note: Note } | undefined {
    for (const [flight, note] of this.groups.get(group) ?? []) {
      if (flight.isOpen && suits(note)) return { flight, note };
    }
    return undefined;
  }
}
