import { messageOf } from '../support/errors.ts';
import { FAMILY_VARIABLE, killFamily } from '../support/processes.ts';
import { SpareSlots } from '../support/spare-slots.ts';
import type { FromWorker, TaskContext, ToWorker, WorkerKind } from './messages.ts';

export interface WorkerContext<Kind extends WorkerKind> extends TaskContext<Kind> {
  onInput: (listener: (input: Kind['input']) => void) => void;
  spareSlots: SpareSlots;
  /** Aborts when the daemon would like the task to end early. */
  slotWanted: AbortSignal;
  /** Resolves once the progress so far has left this process, so that the daemon gets it whatever happens next. */
  delivered: () => Promise<void>;
}
export type Handler<Kind extends WorkerKind> = (
  task: Kind['task'],
  context: WorkerContext<Kind>,
) => Promise<Kind['result']>;

/** The main function of a worker process. */
export function serve<Kind extends WorkerKind>(
  createHandler: (setup: Kind['setup']) => Handler<Kind> | Promise<Handler<Kind>>,
): void {
  let handler: Handler<Kind>;
  let running: AbortController | undefined;
  let spareSlots: SpareSlots | undefined;
  let slotRequest: AbortController | undefined;
  let onInput: ((input: Kind['input']) => void) | undefined;
  let lastSent = Promise.resolve();
  // A send fails only once the daemon is gone, and 'disconnect' deals with that.
  const send = (message: FromWorker<Kind>): void => {
    lastSent = new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
  };

  process.on('message', async (message: ToWorker<Kind>) => {
    if (message.type === 'ping') send({ type: 'pong' });
    else if (message.type === 'abort') running?.abort();
    else if (message.type === 'input') onInput?.(message.input);
    else if (message.type === 'lend') spareSlots?.resize(message.slots);
    else if (message.type === 'want-slot') slotRequest?.abort();
    else if (message.type === 'setup') {
      handler = await createHandler(message.setup);
      send({ type: 'ready' });
    } else {
      running = new AbortController();
      spareSlots = new SpareSlots();
      slotRequest = new AbortController();
      onInput = undefined;
      const context: WorkerContext<Kind> = {
        delivered: () => lastSent,
        onInput: (listener) => {
          onInput = listener;
        },
        signal: running.signal,
        slotWanted: slotRequest.signal,
        onProgress: (progress) => send({ type: 'progress', progress }),
        spareSlots,
      };
      await handler(message.task, context).then(
        (result) => send({ type: 'done', result }),
        (error: unknown) => send({ type: 'failed', message: messageOf(error) }),
      );
    }
  });
  // These signals reach the whole process group. A worker ignores them, so that only the daemon stops running work.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
  const leave = (): never => {
    const family = process.env[FAMILY_VARIABLE];
    if (family) killFamily(family);
    process.exit(0);
  };
  process.on('disconnect', leave);
  if (!process.connected) leave();
}
