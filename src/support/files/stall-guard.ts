import { EventEmitter } from 'node:events';
import { Stats } from 'node:fs';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { FolderStalled, rethrowStall } from '../errors.ts';
import { FAMILY_VARIABLE, workerFamily } from '../processes.ts';
import { GUARDS, type Guard } from './guarded.ts';
import type { Answer, Call, Outcome, RelayData } from './messages.ts';
import { isOnNetwork, isWithin } from './mounts.ts';
import type { OperationName } from './operations.ts';

/** What a soft mount, or one that has lost its server, says instead of waiting. */
const SERVER_IS_GONE = ['ENOTCONN', 'ECONNABORTED', 'ETIMEDOUT', 'EHOSTDOWN', 'EHOSTUNREACH'];
/** A stall that comes back sooner is the same one: some files hang while the folder itself answers. */
const RELAPSE_WITHIN_MS = 20_000;
const FIRST_REST_MS = 1000;
const LONGEST_REST_MS = 16_000;
/** As one of the daemon's families, a file server ends with the daemon. No worker gets this number. */
const FAMILY_SERIAL = 1e8 - 1;

interface Relay {
  thread: Worker;
  port: MessagePort;
  isAnswered: Int32Array;
}

/**
 * Has another process carry out this one's file operations on folders that are on a network, and gives them up if no
 * answer comes. From then on they fail at once, until `probe` finds that the folders answer again.
 */
export class StallGuard extends EventEmitter<{ stalled: [] }> implements Guard {
  readonly #folders = new Map<string, string>();
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  #relay: Relay | undefined;
  #calls = 0;
  #round = 0;
  #stall: { folder: string; since: number } | undefined;
  #recoveredAt = Number.NEGATIVE_INFINITY;
  #restMs = 0;

  /** Undefined while the folders answer. */
  get stall(): { error: FolderStalled; lastedMs: number } | undefined {
    const stall = this.#stall;
    return stall && { error: new FolderStalled(stall.folder), lastedMs: performance.now() - stall.since };
  }

  /** Guards a folder if it needs that, in place of the last one in that role. Call it again, since mounts change. */
  watch(role: string, folder: string | undefined, linkedParts: string[] = []): void {
    if (this.#folders.get(role) === folder) return;
    this.#folders.delete(role);
    if (!folder || !['', ...linkedParts].some((part) => isOnNetwork(join(folder, part)))) return;
    this.#folders.set(role, folder);
    if (!GUARDS.includes(this)) GUARDS.push(this);
  }

  covers(path: string): boolean {
    return [...this.#folders.values()].some((folder) => isWithin(path, folder));
  }

  /** Throws unless the folders answer, and ends a stall if they do. It asks what no client has cached. */
  async probe(): Promise<void> {
    const stall = this.#stall;
    if (stall && performance.now() - stall.since < this.#restMs) throw new FolderStalled(stall.folder);
    for (const folder of this.#folders.values()) await this.#ask('statfs', [folder]).catch(rethrowStall);
    if (!stall || stall !== this.#stall) return;
    this.#stall = undefined;
    this.#recoveredAt = performance.now();
  }

  async call(name: OperationName, args: unknown[]): Promise<unknown> {
    if (this.stall) throw this.stall.error;
    return this.#ask(name, args);
  }

  callSync(name: OperationName, args: unknown[]): unknown {
    if (this.stall) throw this.stall.error;
    const { thread, port, isAnswered } = this.#started();
    const call = this.#callOf(name, args, true);
    Atomics.store(isAnswered, 0, 0);
    thread.postMessage(call);
    while (Atomics.load(isAnswered, 0) === 0) Atomics.wait(isAnswered, 0, 0);
    return this.#valueOf(call, receiveMessageOnPort(port)?.message as Answer, args);
  }

  async #ask(name: OperationName, args: unknown[]): Promise<unknown> {
    const call = this.#callOf(name, args, false);
    const { thread } = this.#started();
    // A command has nothing else that keeps its process alive.
    thread.ref();
    thread.postMessage(call);
    return this.#valueOf(call, await new Promise((resolve) => this.#waiting.set(call.id, resolve)), args);
  }

  #callOf(name: OperationName, args: unknown[], isSync: boolean): Call {
    return { id: ++this.#calls, isSync, round: this.#round, request: serialize([name, args]) };
  }

  #valueOf({ round }: Call, answer: Answer, [path]: unknown[]): unknown {
    const outcome = answer.outcome && (deserialize(answer.outcome) as Outcome);
    if (!outcome && round === this.#round) this.#round++;
    if (!outcome || ('error' in outcome && SERVER_IS_GONE.includes(outcome.error.code ?? '')))
      throw this.#noteStall(String(path));
    if ('error' in outcome) throw Object.assign(new Error(outcome.error.message), outcome.error);
    return outcome.isStats ? Object.setPrototypeOf(outcome.value, Stats.prototype) : outcome.value;
  }

  #noteStall(path: string): FolderStalled {
    const folder = this.#describe(path);
    if (!this.#stall) {
      const since = performance.now();
      const isRelapse = since - this.#recoveredAt < RELAPSE_WITHIN_MS;
      this.#restMs = isRelapse ? Math.min(2 * this.#restMs || FIRST_REST_MS, LONGEST_REST_MS) : 0;
      this.#stall = { folder, since };
      this.emit('stalled');
    }
    return new FolderStalled(folder);
  }

  /** Names the innermost folder that has the path. */
  #describe(path: string): string {
    const around = [...this.#folders].filter(([, folder]) => isWithin(path, folder));
    return around.sort(([, a], [, b]) => b.length - a.length)[0]?.join(' ') ?? `file ${path}`;
  }

  #started(): Relay {
    if (this.#relay) return this.#relay;
    const { port1, port2 } = new MessageChannel();
    const isAnswered = new Int32Array(new SharedArrayBuffer(4));
    const env = { ...process.env, [FAMILY_VARIABLE]: workerFamily(process.pid, FAMILY_SERIAL) };
    const thread = new Worker(new URL('./relay.js', import.meta.url), {
      workerData: { port: port2, isAnswered, env } satisfies RelayData,
      transferList: [port2],
      execArgv: [],
    });
    thread.on('message', (answer: Answer) => {
      this.#waiting.get(answer.id)?.(answer);
      this.#waiting.delete(answer.id);
      if (this.#waiting.size === 0) thread.unref();
    });
    thread.unref();
    this.#relay = { thread, port: port1, isAnswered };
    return this.#relay;
  }
}
