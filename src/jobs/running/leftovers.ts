import { createHook } from 'node:async_hooks';
import { subscribe } from 'node:diagnostics_channel';
import { readdirSync, readlinkSync } from 'node:fs';
import type { Agent } from 'node:http';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { FAMILY_VARIABLE, hasOrphans } from '../../support/processes.ts';

// Tells whether anything still runs in a job worker. Node knows that best: it emits `beforeExit` when nothing keeps the
// process alive. So we ref whatever was unref'd, let go of the daemon's channel, and see whether that event comes.
//
// It does not matter which job started the work, since a failed job may be waiting for a connection or a timer that an
// earlier job made. In doubt the answer is "not idle", which only costs a new worker.

interface Refable {
  ref(): unknown;
}

/** Time for work that is just ending, like a socket that closes. We count steps, since a busy host may pause us. */
const STEP_MS = 10;
const MOST_STEPS = 10;
const FIRST_SWEEP_AT = 1000;

/** Code whose timers and threads are no job's work. */
const HARMLESS_MAKERS = [
  // The timers of `fetch` and of a socket's timeout serve sockets, which are judged by themselves.
  'node:internal/deps/undici/',
  '/node_modules/undici/',
  'node:internal/stream_base_commons',
  // From Node 22 on, tsx compiles job files in this thread, which works only while it is waited for.
  '/node_modules/esbuild/',
];
const NODE_FRAME = /node:(internal\/)?(timers|async_hooks|worker)/;

function isHarmless({ stack }: { stack?: unknown }): boolean {
  const [, ...frames] = String(stack).split('\n');
  const maker = frames.find((frame) => !NODE_FRAME.test(frame));
  return HARMLESS_MAKERS.some((path) => maker?.includes(path));
}

function openFiles(): string[] {
  return readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      const target = readlinkSync(`/proc/self/fd/${fd}`);
      return target.startsWith('/') && !target.startsWith('/dev/') ? `${fd} ${target}` : [];
    } catch {
      // The listing's own descriptor.
      return [];
    }
  });
}

/** The connections that node:http and node:https keep for later requests. */
function freeHttpSockets(): Socket[] {
  // Loaded late, since they would slow the start of every worker.
  const agents: Agent[] = ['node:http', 'node:https'].map((name) => createRequire(import.meta.url)(name).globalAgent);
  return agents.flatMap(({ freeSockets = {} }) => Object.values(freeSockets).flatMap((sockets) => sockets ?? []));
}

/** Watches this process from its construction on. */
export class Leftovers {
  /** What may run without keeping the process alive. Held weakly, since we do not hear when it ends. */
  #noted: WeakRef<Refable>[] = [];
  #sweepAt = FIRST_SWEEP_AT;
  readonly #stacks = new WeakMap<Refable, object>();
  readonly #fetchSockets = new Set<Socket>();
  readonly #ownFiles = openFiles();
  /** Paces a check. Started before we watch, so that it is no leftover itself. */
  readonly #stepper = setTimeout(() => this.#onStep?.(), STEP_MS).unref();
  #onStep: (() => void) | undefined;

  constructor() {
    const noteWithStack = (resource: Refable, below: (...args: never[]) => unknown): void => {
      const trace = {};
      Error.captureStackTrace(trace, below);
      this.#stacks.set(resource, trace);
      if (resource !== this.#stepper) this.#note(resource);
    };
    // Noting every timer would slow the jobs that succeed, and few timers are unref'd.
    const timers: NodeJS.Timeout = Object.getPrototypeOf(this.#stepper);
    const { unref } = timers;
    timers.unref = function (this: NodeJS.Timeout): NodeJS.Timeout {
      noteWithStack(this, timers.unref);
      return unref.call(this);
    };
    const init = (_id: number, type: string, _trigger: number, resource: object): void => {
      if (type === 'PROMISE' || type === 'Immediate' || type === 'SIGNALWRAP' || !('ref' in resource)) return;
      if (type === 'WORKER' || type === 'MESSAGEPORT') noteWithStack(resource as Refable, init);
      else if (type !== 'Timeout') this.#note(resource as Refable);
      else if (!(resource as NodeJS.Timeout).hasRef()) noteWithStack(resource as Refable, init);
    };
    createHook({ init }).enable();
    subscribe('undici:client:connected', (message) => {
      const { socket } = message as { socket: Socket };
      this.#fetchSockets.add(socket.once('close', () => this.#fetchSockets.delete(socket)));
    });
  }

  /** After `false` the process must be killed, since what was unref'd is no longer so. */
  async isIdle(): Promise<boolean> {
    // The listener would take our check for the end of the process.
    if (process.listenerCount('beforeExit') > 0) return false;
    if (!(await Promise.race([this.#allEnded(), this.#outOfSteps()]))) return false;
    this.#onStep = undefined;
    return (
      // An open file may hold a lock, and files that failures leave open would add up.
      openFiles().every((file) => this.#ownFiles.includes(file)) && !hasOrphans(process.env[FAMILY_VARIABLE] ?? '')
    );
  }

  #note(resource: Refable): void {
    if (this.#noted.push(new WeakRef(resource)) < this.#sweepAt) return;
    this.#noted = this.#noted.filter((each) => each.deref());
    this.#sweepAt = FIRST_SWEEP_AT + 2 * this.#noted.length;
  }

  #outOfSteps(): Promise<false> {
    let steps = 0;
    this.#stepper.refresh();
    return new Promise((resolve) => {
      this.#onStep = (): void => void (++steps < MOST_STEPS ? this.#stepper.refresh() : resolve(false));
    });
  }

  async #allEnded(): Promise<boolean> {
    for (;;) {
      await this.#loopEmpties();
      // A socket whose reader has paused does not keep the process alive.
      if (process.getActiveResourcesInfo().includes('TCPSocketWrap')) return false;
      if (this.#noted.length === 0) return true;
      // No request is in flight, so these only wait for the next one.
      const idleSockets = [...this.#fetchSockets, ...freeHttpSockets()];
      for (const resource of this.#noted.splice(0).flatMap((each) => each.deref() ?? []))
        if (!isHarmless(this.#stacks.get(resource) ?? {})) resource.ref();
      for (const socket of idleSockets) socket.unref();
    }
  }

  #loopEmpties(): Promise<void> {
    return new Promise((resolve) => {
      // Not at once: right after a `beforeExit`, Node would exit without another.
      setImmediate(() => process.channel?.unref());
      process.once('beforeExit', () => {
        process.channel?.ref();
        resolve();
      });
    });
  }
}
