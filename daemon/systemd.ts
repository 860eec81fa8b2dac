import { execFile } from 'node:child_process';
import type { Logger } from '../src/support/log.ts';
import { Loop } from '../src/support/loop.ts';
import { printable } from '../src/support/text.ts';

const STATUS_EVERY_MS = 1000;

/** Tells systemd how the daemon is. Node has no datagram Unix sockets, so it goes through systemd-notify. */
export class SystemdNotices {
  readonly #socket = process.env.NOTIFY_SOCKET;
  readonly #watchdogMs = Number(process.env.WATCHDOG_USEC) / 1000;
  #shownStatus = '';
  #describe: () => Promise<string>;
  readonly #status = new Loop(() => this.#showStatus());

  constructor(
    private readonly log: Logger,
    describeStart: () => string,
  ) {
    this.#describe = async () => describeStart();
    // Workers and users' jobs inherit our environment, and must not speak for the service.
    delete process.env.NOTIFY_SOCKET;
    if (this.#socket) this.#status.wake();
  }

  ready(describe: () => Promise<string>): void {
    this.#describe = describe;
    void this.#send('READY=1');
    // On a timer of its own: a database that is away is no reason to be restarted.
    if (this.#watchdogMs > 0) setInterval(() => void this.#send('WATCHDOG=1'), this.#watchdogMs / 4).unref();
  }

  async reloading(reload: () => Promise<void>): Promise<void> {
    await this.#send('RELOADING=1');
    await reload().finally(() => this.#send('READY=1'));
  }

  stopping(withinMs: number): void {
    void this.#send('STOPPING=1', `EXTEND_TIMEOUT_USEC=${withinMs * 1000}`);
  }

  async #showStatus(): Promise<number> {
    const status = printable(await this.#describe().catch(() => 'The database does not answer'));
    if (status !== this.#shownStatus) await this.#send(`STATUS=${status}`);
    this.#shownStatus = status;
    return STATUS_EVERY_MS;
  }

  #send(...notices: string[]): Promise<void> {
    if (!this.#socket) return Promise.resolve();
    const env = { PATH: '/usr/bin:/bin', NOTIFY_SOCKET: this.#socket };
    return new Promise((resolve) => {
      execFile('systemd-notify', notices, { env, timeout: 10_000 }, (error) => {
        if (error) this.log.warn(`Cannot notify systemd: ${error.message}`);
        resolve();
      });
    });
  }
}
