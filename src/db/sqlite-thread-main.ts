// The thread that sqlite-thread.ts starts.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '../support/errors.ts';
import { openFile, type Session } from './sqlite-file.ts';
import type { Answer, Order } from './sqlite-thread.ts';

const port = parentPort as MessagePort;
const file = openFile(workerData as string, { mayWrite: false });
const sessions = new Map<number, Session>();

async function execute({ id, session: key, sql, bindings }: Order & { kind: 'execute' }): Promise<Answer> {
  try {
    const session = sessions.get(key) ?? (await file.openSession());
    sessions.set(key, session);
    return { id, outcome: await session.execute(sql, bindings) };
  } catch (error) {
    return { id, message: messageOf(error), code: codeOf(error) };
  }
}

async function handle(order: Order): Promise<void> {
  if (order.kind === 'execute') return port.postMessage(await execute(order));
  if (order.kind === 'end') {
    sessions.get(order.session)?.end();
    sessions.delete(order.session);
    return;
  }
  for (const session of sessions.values()) session.end();
  await file.close();
  port.close();
}

let lastOrder = Promise.resolve();
port.on('message', (order: Order) => {
  lastOrder = lastOrder.then(() => handle(order));
});
