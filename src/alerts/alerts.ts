import type { Logger } from '../support/log.ts';
import type { Alert, AlertKind, AlertSubject } from './kinds.ts';
import { alertOf, keyOf } from './kinds.ts';

export interface RaisedAlert extends Alert {
  since: number;
}

const MOST_ALERTS = 100;
/** Keeps one kind of alert from pushing out all the others. */
const MOST_OF_A_KIND = 20;

/** What needs an operator now. An alert is logged when it begins or changes, however often it is raised. */
export class Alerts {
  readonly #active = new Map<string, RaisedAlert>();

  constructor(private readonly log: Logger) {}

  raise(subject: AlertSubject, message: string): void {
    this.#add(alertOf(subject, message));
  }

  clear(subject: AlertSubject): void {
    this.#remove(keyOf(subject));
  }

  /** Raises the alert while there is a message, and clears it otherwise. */
  set(subject: AlertSubject, message: string | false): void {
    if (message) this.raise(subject, message);
    else this.clear(subject);
  }

  /** Raises these alerts, and clears the others of these kinds. */
  setAll(kinds: AlertKind[], current: Alert[]): void {
    for (const { key, kind } of this.#active.values())
      if (kinds.includes(kind) && !current.some((alert) => alert.key === key)) this.#remove(key);
    for (const alert of current.slice(0, MOST_OF_A_KIND)) this.#add(alert);
  }

  has(subject: AlertSubject): boolean {
    return this.#active.has(keyOf(subject));
  }

  list(): RaisedAlert[] {
    return [...this.#active.values()];
  }

  #add(alert: Alert): void {
    const known = this.#active.get(alert.key);
    if (known?.message === alert.message) return;
    this.#active.set(alert.key, { ...alert, since: known?.since ?? Date.now() });
    const [oldest] = this.#active.keys();
    if (oldest !== undefined && this.#active.size > MOST_ALERTS) this.#active.delete(oldest);
    this.log.warn(alert.message);
  }

  #remove(key: string): void {
    const known = this.#active.get(key);
    if (!known) return;
    this.#active.delete(key);
    this.log.info(`Resolved: ${known.message}`);
  }
}
