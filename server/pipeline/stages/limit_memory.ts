import type { Call } from '../call';
import type { Reservation } from '../in_flight_budget';
import { parsedBytes } from '../in_flight_budget';
import type { Dependencies, Handler, Result, Stage } from '../stage';

export type ReservedCall = Call & { reservation: Reservation };

export const NO_ROOM: Result = { type: 'bypassed', event: { status: 'bypass', reason: 'in_flight_limit' } };

/** Gives the call a part of the budget, unless its front end has, and keeps that until the call ends. */
export const limitMemory =
  ({ budget }: Dependencies): Stage<Handler<Call>, Handler<ReservedCall>> =>
  (next) =>
  async (call) => {
    const reservation = call.reservation?.retain() ?? budget.reserve();
    try {
      const fits = call.reservation ?? reservation.add(parsedBytes(call.search.bodyLength ?? 0));
      return fits ? await next({ ...call, reservation }) : NO_ROOM;
    } finally {
      reservation.release();
    }
  };
