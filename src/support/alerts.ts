import type { Logger } from './log.ts';

export interface Alert {
  key: string;
  message: string;
  since: number;
}

const MOST_ALERTS = 100;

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
    this.log.info(`No longer so: ${known.message}`);
  }

  /** Raises the alert while there is a message, and clears it otherwise. */
  set(key: string, message: string | false): void {
    if (message) this.raise(key, message);
    else this.clear(key);
  }

  has(key: string): boolean {
    return this.#active.has(key);
  }

  list(): Alert[] {
    return [...this.#active.values()];
  }
}
