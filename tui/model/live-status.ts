import type { AlertView, Status } from '../../src/control/api/monitoring.ts';
import type { SiteView } from '../../src/control/api/site.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import { formatAge } from '../../src/support/durations.ts';
import type { Link } from './link.ts';
import { onlyTeaches } from './rights.ts';

const STALE_AFTER_MS = 6000;

/** What the header shows, the daemon's clock, and whether they are out of date. */
export class LiveStatus {
  site: SiteView | undefined;
  /** An instructor gets none. */
  status: Status | undefined;
  /** Without the dismissed ones. */
  alerts: AlertView[] = [];
  /** Only ever true of an instructor. */
  lacksClass = false;
  #clockOffset = 0;
  #refusal: string | undefined;
  readonly #unwatches: (() => void)[] = [];

  constructor(private readonly link: Link) {
    if (onlyTeaches(link)) this.#watchClasses();
    else this.#watchQueue();
  }

  stop(): void {
    for (const unwatch of this.#unwatches) unwatch();
  }

  /** Why the daemon, though connected, gives no status. Every status has a new `now`, so a healthy daemon keeps sending. */
  get statusError(): string | undefined {
    if (this.#refusal !== undefined) return this.#refusal;
    const silentMs = this.site ? Date.now() + this.#clockOffset - this.site.now : 0;
    if (silentMs <= STALE_AFTER_MS) return undefined;
    return `No news for ${formatAge(silentMs)}: the database is slow, or does not answer`;
  }

  get isStale(): boolean {
    return this.link.state !== 'online' || this.statusError !== undefined;
  }

  /** By the daemon's clock. It stands still while the data is stale. */
  get now(): number {
    return this.isStale ? (this.site?.now ?? 0) : Date.now() + this.#clockOffset;
  }

  #watchQueue(): void {
    this.#watch(request('GET /status'), (status) => {
      this.#setSite(status);
      this.status = status;
      this.alerts = status.alerts;
    });
  }

  #watchClasses(): void {
    this.#watch(request('GET /site'), (site) => this.#setSite(site));
    this.#watch(request('GET /alerts', { limit: LARGEST_WINDOW }), ({ items }) => {
      this.alerts = items.filter(({ isDismissed }) => !isDismissed);
    });
    this.#watch(request('GET /scoreboards', { limit: 1 }), ({ total }) => {
      this.lacksClass = total === 0;
    });
  }

  #watch<Body>(source: ApiRequest<Body>, onBody: (body: Body) => void): void {
    const onRefusal = ({ message }: Error): void => {
      this.#refusal = message;
    };
    this.#unwatches.push(this.link.watch(source, { onBody, onRefusal }));
  }

  #setSite(site: SiteView): void {
    this.site = site;
    this.#refusal = undefined;
    this.#clockOffset = site.now - Date.now();
    if (process.env.TZ !== site.timeZone) process.env.TZ = site.timeZone;
  }
}
