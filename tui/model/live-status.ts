import type { Status } from '../../src/control/api/monitoring.ts';
import { request } from '../../src/control/request.ts';
import { formatAge } from '../../src/support/durations.ts';
import type { Link } from './link.ts';

const STALE_AFTER_MS = 6000;

/** The daemon's latest status, its clock, and whether they are out of date. */
export class LiveStatus {
  status: Status | undefined;
  #clockOffset = 0;
  #statusRefusal: string | undefined;

  constructor(private readonly link: Link) {
    this.link.watch(request('GET /status'), {
      onBody: (status) => {
        [this.status, this.#statusRefusal, this.#clockOffset] = [status, undefined, status.now - Date.now()];
        if (process.env.TZ !== status.timeZone) process.env.TZ = status.timeZone;
      },
      onRefusal: ({ message }) => {
        this.#statusRefusal = message;
      },
    });
  }

  /** Why the daemon, though connected, gives no status. Every status has a new `now`, so a healthy daemon keeps sending. */
  get statusError(): string | undefined {
    const silentMs = this.status ? Date.now() + this.#clockOffset - this.status.now : 0;
    return (
      this.#statusRefusal ??
      (silentMs > STALE_AFTER_MS
        ? `No news for ${formatAge(silentMs)}: the database is slow, or does not answer`
        : undefined)
    );
  }

  get isStale(): boolean {
    return this.link.state !== 'online' || this.statusError !== undefined;
  }

  /** By the daemon's clock. It stands still while the data is stale. */
  get now(): number {
    return this.isStale ? (this.status?.now ?? 0) : Date.now() + this.#clockOffset;
  }
}
