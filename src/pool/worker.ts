import { type ChildProcess, fork } from 'node:child_process';
import { setChargedTimeout } from '../support/charged-timeout.ts';
import { FAMILY_VARIABLE, familyLauncher, killFamily } from '../support/processes.ts';
import { newFamily } from './family.ts';
import type { FromWorker, TaskContext, ToWorker, WorkerKind } from './messages.ts';

/** The worker died or hung while it ran a task. Any other error from `run` was thrown by the task itself. */
export class WorkerLost extends Error {}

export interface WorkerOptions<Kind extends WorkerKind> {
  /** A module that calls `serve`. */
  entry: URL;
  setup: Kind['setup'] | Promise<Kind['setup']>;
  /** A worker that answers no ping for this long is killed. The time that it waits for the CPU does not count. */
  hungAfterMs: number;
  /** Tasks may block the event loop, so the worker is not pinged during one. The caller must enforce a time limit. */
  mayBlock?: boolean;
  /** A command that runs node, like `nice`. */
  launcher?: string[];
}

interface Pending<Kind extends WorkerKind> {
  resolve: (result: Kind['result']) => void;
  reject: (error: Error) => void;
  onProgress: TaskContext<Kind>['onProgress'];
  lentSlots: number;
}

const PINGS_UNTIL_HUNG = 10;
const ABORT_GRACE_MS = 2000;
/** A killed process that waits for a stalled file system stays until that answers, but runs no more code. */
const EXIT_TIMEOUT_MS = 5000;

/** One worker process, which runs one task at a time. */
export class Worker<Kind extends WorkerKind> {
  readonly pid: number;
  /** Resolves with true once the worker has finished its setup, or with false if it ended first. */
  readonly ready: Promise<boolean>;
  /** Resolves with how the worker ended, in words, once it and every process that it started are gone. */
  readonly ended: Promise<string>;
  isRetired = false;
  readonly #child: ChildProcess;
  #pending: Pending<Kind> | undefined;
  #killedBecause: string | undefined;
  #ending: string | undefined;
  /** Set while a ping is unanswered. */
  #cancelHungTimeout: (() => void) | undefined;
  #exitDeadline: NodeJS.Timeout | undefined;
  #end: (how: string) => void = () => {};

  constructor({ entry, setup, hungAfterMs, mayBlock, launcher = [] }: WorkerOptions<Kind>) {
    const family = newFamily();
    const env = { ...process.env, [FAMILY_VARIABLE]: family };
    const [execPath, ...execArgv] = [...familyLauncher(family), ...launcher, process.execPath];
    this.#child = fork(entry, {
      env,
      execPath,
      execArgv,
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    this.pid = this.#child.pid ?? 0;
    const pinger = setInterval(() => {
      if (mayBlock && this.#pending) return this.#noteAlive();
      this.#cancelHungTimeout ??= setChargedTimeout(this.pid, hungAfterMs, () => this.kill('stopped answering'));
      this.#send({ type: 'ping' });
    }, hungAfterMs / PINGS_UNTIL_HUNG);
    this.ended = new Promise<string>((resolve) => {
      this.#end = resolve;
      // Not 'exit', which can come before the worker's last messages.
      this.#child.on('close', (status, signal) =>
        resolve(signal ? `was killed by ${signal}` : `exited with status ${status}`),
      );
      this.#child.on('error', (error) => this.pid === 0 && resolve(`could not start: ${error.message}`));
    }).then((how) => {
      clearInterval(pinger);
      clearTimeout(this.#exitDeadline);
      this.#cancelHungTimeout?.();
      killFamily(family);
      this.#ending = this.#killedBecause ?? how;
      this.#pending?.reject(this.#lost());
      return this.#ending;
    });
    this.ready = new Promise((resolve) => {
      this.#child.on('message', (message: FromWorker<Kind>) =>
        message.type === 'ready' ? resolve(true) : this.#receive(message),
      );
      void this.ended.then(() => resolve(false));
    });
    void Promise.resolve(setup).then((known) => this.#send({ type: 'setup', setup: known }));
  }

  /** An aborted task is asked to stop, and its worker killed if it does not. */
  async run(task: Kind['task'], { signal, onProgress }: TaskContext<Kind>): Promise<Kind['result']> {
    signal.throwIfAborted();
    if (this.#ending) throw this.#lost();
    let deadline: NodeJS.Timeout | undefined;
    const abort = (): void => {
      this.#send({ type: 'abort' });
      deadline = setTimeout(() => this.kill('did not stop when asked'), ABORT_GRACE_MS);
    };
    signal.addEventListener('abort', abort);
    try {
      return await new Promise((resolve, reject) => {
        this.#pending = { resolve, reject, onProgress, lentSlots: 0 };
        this.#send({ type: 'task', task });
      });
    } finally {
      this.#pending = undefined;
      clearTimeout(deadline);
      signal.removeEventListener('abort', abort);
    }
  }

  /** Says how many idle slots the running task may use. A lower number takes slots back. */
  lend(slots: number): void {
    if (!this.#pending || this.#pending.lentSlots === slots) return;
    this.#pending.lentSlots = slots;
    this.#send({ type: 'lend', slots });
  }

  tell(input: Kind['input']): void {
    if (this.#pending) this.#send({ type: 'input', input });
  }

  /** Asks the running task to end early, if it can go on later. */
  wantSlot(): void {
    if (this.#pending) this.#send({ type: 'want-slot' });
  }

  /** Kills it on purpose, which is not counted as a loss. */
  retire(): void {
    this.isRetired = true;
    this.kill('was stopped');
  }

  kill(because: string): void {
    this.#killedBecause ??= because;
    if (this.#child.kill('SIGKILL')) this.#exitDeadline ??= setTimeout(() => this.#end(because), EXIT_TIMEOUT_MS);
  }

  #lost(): WorkerLost {
    return new WorkerLost(`worker ${this.pid} ${this.#ending}`);
  }

  #send(message: ToWorker<Kind>): void {
    // A send fails only once the worker is gone, and `ended` deals with that.
    if (this.#child.connected) this.#child.send(message, () => {});
  }

  #noteAlive(): void {
    this.#cancelHungTimeout?.();
    this.#cancelHungTimeout = undefined;
  }

  #receive(message: FromWorker<Kind>): void {
    this.#noteAlive();
    if (message.type === 'progress') this.#pending?.onProgress(message.progress);
    else if (message.type === 'done') this.#pending?.resolve(message.result);
    else if (message.type === 'failed') this.#pending?.reject(new Error(message.message));
  }
}
