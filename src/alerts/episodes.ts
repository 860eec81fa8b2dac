import type { Alert } from './kinds.ts';
import { ALERT_KINDS } from './kinds.ts';
import type { SentAlert } from './sent-files.ts';

/** An alert from its beginning to its end. Gaps shorter than `quietMs` do not end it. */
export interface Episode extends SentAlert {
  isDue: boolean;
  isPresent: boolean;
}

export interface Observed extends Alert {
  isDismissed?: boolean;
}

const LASTS_MS = 15_000;
const DELIBERATE_LASTS_MS = 10 * 60_000;
const SHORTEST_QUIET_MS = 15_000;
const LONGEST_QUIET_MS = 30 * 60_000;
const REMEMBERED_MS = 3600_000;

/**
 * Decides which alerts have lasted long enough to be sent. If an alert returns soon after it ended, it must then stay
 * away four times as long before it ends again.
 */
export class Episodes {
  readonly #current = new Map<string, Episode & { seenAt: number }>();
  readonly #ended = new Map<string, { quietMs: number; at: number }>();

  /** Returns the episodes that have not ended. */
  observe(alerts: Observed[], now: number): Episode[] {
    for (const [key, { at }] of this.#ended) if (now - at > REMEMBERED_MS) this.#ended.delete(key);
    for (const episode of this.#current.values()) episode.isPresent = false;
    for (const { key, kind, message, isDismissed } of alerts) {
      const quietMs = Math.min(4 * (this.#ended.get(key)?.quietMs ?? 0) || SHORTEST_QUIET_MS, LONGEST_QUIET_MS);
      const { since = now, isDue = false } = this.#current.get(key) ?? {};
      const hasLasted = now - since >= (ALERT_KINDS[kind].isDeliberate ? DELIBERATE_LASTS_MS : LASTS_MS);
      this.#current.set(key, {
        key,
        message,
        since,
        quietMs,
        seenAt: now,
        isPresent: true,
        isDue: isDue || (hasLasted && !isDismissed),
      });
    }
    for (const [key, { seenAt, quietMs, isDue }] of this.#current) {
      if (now - seenAt < quietMs) continue;
      this.#current.delete(key);
      if (isDue) this.#ended.set(key, { quietMs, at: now });
    }
    return [...this.#current.values()];
  }
}
