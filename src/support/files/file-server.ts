import { Stats } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { codeOf, messageOf } from '../errors.ts';
import type { Answer, Call, Outcome } from './messages.ts';
import { OPERATIONS, type OperationName } from './operations.ts';

async function outcomeOf({ request }: Call): Promise<Outcome> {
  const [name, args] = deserialize(request) as [OperationName, unknown[]];
  try {
    const value = await (OPERATIONS[name] as (...args: unknown[]) => unknown)(...args);
    return { value, isStats: value instanceof Stats };
  } catch (error) {
    return { error: { message: messageOf(error), code: codeOf(error) } };
  }
}

// A signal to the daemon's whole group starts its grace period, in which it still stores results.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
process.on('message', async (call: Call) => {
  process.send?.({ id: call.id, outcome: serialize(await outcomeOf(call)) } satisfies Answer, () => {});
});
process.send?.('ready');
