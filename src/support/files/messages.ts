import type { MessagePort } from 'node:worker_threads';

// The daemon's thread hands each call to the relay, a thread that can keep time while the daemon's waits. The relay passes
// it on to the file server, a process that can be killed while it waits for the kernel.

export interface RelayData {
  /** For the answers that the daemon's thread is waiting for. */
  port: MessagePort;
  /** Set to 1 when there is one. */
  isAnswered: Int32Array;
  env: NodeJS.ProcessEnv;
}

export interface Call {
  id: number;
  isSync: boolean;
  /** How often the relay had given up, as far as the caller knew. A call from before that is not carried out. */
  round: number;
  /** The operation's name and arguments, serialized, which keeps a Buffer a Buffer. */
  request: Uint8Array;
}

export interface Answer {
  id: number;
  /** A serialized Outcome. Undefined if the relay has given up. */
  outcome?: Uint8Array;
}

export type Outcome = { value: unknown; isStats: boolean } | { error: { message: string; code?: string } };
