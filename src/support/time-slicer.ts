import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 4;

/** Returns a function to await inside a long loop, which lets other work run every few milliseconds. */
export function timeSlicer(): () => Promise<void> | undefined {
  let sliceEndsAt = performance.now() + SLICE_MS;
  const yieldNow = async (): Promise<void> => {
    await nextTurn();
    sliceEndsAt = performance.now() + SLICE_MS;
  };
  return () => (performance.now() > sliceEndsAt ? yieldNow() : undefined);
}
