import * as v from 'valibot';
import { duration, positiveDuration, section, size, text, textThat, wholeNumber } from '../schema';

export const memorySchema = section({
  size: v.optional(size, '10%'),
  maxEntries: v.optional(wholeNumber(1, 10_000_000), 100_000),
  maxEntrySize: v.optional(size, '16mb'),
  expireAfterWrite: v.optional(positiveDuration, '7d'),
  expireAfterAccess: v.optional(positiveDuration, '2h'),
});

export const admissionSchema = section({
  history: v.optional(wholeNumber(1, 100_000), 1000),
  costlyUses: v.optional(wholeNumber(1, 1000), 2),
  cheapUses: v.optional(wholeNumber(1, 1000), 5),
  costlyFrom: v.optional(duration, '100ms'),
  minCost: v.optional(duration, '0ms'),
});

export const memcachedSchema = section({
  servers: v.array(text(255), 'must be a list such as ["127.0.0.1:11211"]'),
  secret: textThat((value) => value.length >= 32, 'must be text of 32 characters or more'),
});

export type MemorySettings = v.InferOutput<typeof memorySchema>;
export type AdmissionSettings = v.InferOutput<typeof admissionSchema>;
export type MemcachedSettings = v.InferOutput<typeof memcachedSchema>;
