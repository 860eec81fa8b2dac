import { Loop } from './loop.ts';

/** The first SIGTERM or SIGINT asks for a graceful stop, and the second ends the waiting. */
export function stopSignals(): { stop: AbortSignal; hurry: AbortSignal } {
  const stop = new AbortController();
  const hurry = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT'] as const)
    process.on(signal, () => (stop.signal.aborted ? hurry : stop).abort());
  // Until there is something to reload, SIGHUP must not end the process.
  process.on('SIGHUP', () => {});
  return { stop: stop.signal, hurry: hurry.signal };
}

/** Runs `reload` after each SIGHUP, never two at once. It must not throw. */
export function onReload(reload: () => Promise<void>): { stop: () => Promise<void> } {
  const loop = new Loop(() => reload().then(() => Number.POSITIVE_INFINITY));
  const wake = (): void => loop.wake();
  process.on('SIGHUP', wake);
  return {
    stop() {
      process.off('SIGHUP', wake);
      return loop.stop();
    },
  };
}
