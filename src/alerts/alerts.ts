import type { Logger } from '../support/log.ts';

export interface Alert {
  key: string;
  message: string;
  since: number;
}

const MOST_ALERTS = 100;
/** Keeps one kind of alert from pushing out all the others. */
const MOST_OF_A_KIND = 20;

/** What needs an operator now. An alert is logged when it begins or changes, however often it is raised. */
export class Alerts {
  readonly #active = new Map<string, Alert>();

  constructor(private readonly log: Logger) {}

  raise(key: string, message: string): void {
    const known = this.#active.get(key);
    if (known?.message === message) return;
    this.#active.set(key, { key, message, since: known?.since ?? Date.now() });
    const [oldest] = this.#active.keys();
    if (oldest !== undefined && this.#active.size > MOST_ALERTS) this.#active.delete(oldest);
    this.log.warn(message);
  }

  clear(key: string): void {
    const known = this.#active.get(key);
    if (!known) return;
    this.#active.delete(key);
    this.log.info(`Resolved: ${known.message}`);
  }

  /** Raises the alert while there is a message, and clears it otherwise. */
  set(key: string, message: string | false): void {
    if (message) this.raise(key, message);
    else this.clear(key);
  }

  /** Raises these, each a key and its message, and clears the others whose keys match. */
  setAll(keys: RegExp, current: [string, string][]): void {
    for (const key of this.#active.keys())
      if (keys.test(key) && !current.some(([wanted]) => wanted === key)) this.clear(key);
    for (const [key, message] of current.slice(0, MOST_OF_A_KIND)) this.raise(key, message);
  }

  has(key: string): boolean {
    return this.#active.has(key);
  }

  list(): Alert[] {
    return [...this.#active.values()];
  }
}
