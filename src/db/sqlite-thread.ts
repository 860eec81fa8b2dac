import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Bindings, Outcome, SqliteFile } from './sqlite-file.ts';

export type Order =
  | { kind: 'execute'; id: number; session: number; sql: string; bindings: Bindings }
  | { kind: 'end'; session: number }
  | { kind: 'close' };

/** An error loses its code on the way between threads, so it travels in parts. */
export type Answer = { id: number } & ({ outcome: Outcome } | { message: string; code: string | undefined });

const ENTRY = new URL('./sqlite-thread-main.js', import.meta.url);

/**
 * Reads a database file in a thread of its own. SQLite's calls block, so a long read in the main thread would stop
 * everything else. The thread starts with the first statement, and again after a crash.
 */
export function openFileInThread(path: string): SqliteFile {
  const unanswered = new Map<number, { resolve: (outcome: Outcome) => void; reject: (error: Error) => void }>();
  let thread: Worker | undefined;
  let lastId = 0;

  const start = (): Worker => {
    let failure = new Error('The thread that reads the database has ended');
    return new Worker(ENTRY, { workerData: path, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 3 } })
      .on('message', (answer: Answer) => {
        const asker = unanswered.get(answer.id);
        unanswered.delete(answer.id);
        if ('outcome' in answer) asker?.resolve(answer.outcome);
        else asker?.reject(Object.assign(new Error(answer.message), { code: answer.code }));
      })
      .on('error', (error: Error) => {
        failure = error;
      })
      .on('exit', () => {
        thread = undefined;
        for (const { reject } of unanswered.values()) reject(failure);
        unanswered.clear();
      });
  };
  const send = (order: Order): void => thread?.postMessage(order);

  return {
    async openSession() {
      const session = ++lastId;
      return {
        execute: (sql, bindings) =>
          new Promise((resolve, reject) => {
            const id = ++lastId;
            thread ??= start();
            unanswered.set(id, { resolve, reject });
            send({ kind: 'execute', id, session, sql, bindings });
          }),
        end: () => send({ kind: 'end', session }),
      };
    },
    async close() {
      send({ kind: 'close' });
      if (thread) await once(thread, 'exit');
    },
  };
}
