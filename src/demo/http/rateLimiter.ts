import type { RateLimit } from '../types';

export const stockRequestLimit: RateLimit = { requests: 1500, windowMs: 300_000 };
export const stockLoginLimit: RateLimit = { requests: 50, windowMs: 300_000 };
/** More than any client can send. */
export const OPEN_POLICY = '"open";q=10000;w=1';

/** A bucket for each caller, which is refilled all at once when its window ends. */
export class RateLimiter {
  private readonly buckets = new Map<string, { used: number; start: number }>();

  constructor(private readonly now: () => number) {}

  allows(caller: string, limit: RateLimit): boolean {
    const bucket = this.buckets.get(caller);
    if (bucket && this.now() - bucket.start >= limit.windowMs) this.buckets.delete(caller);
    return (this.buckets.get(caller)?.used ?? 0) < limit.requests;
  }

  count(caller: string): void {
    const bucket = this.buckets.get(caller) ?? { used: 0, start: this.now() };
    bucket.used++;
    this.buckets.set(caller, bucket);
  }

  clear(): void {
    this.buckets.clear();
  }
}
