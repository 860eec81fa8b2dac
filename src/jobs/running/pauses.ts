import type { JobStore } from '../stores/store.ts';

const PAUSED_NOTE = 'paused';
const KEPT_FOR_EVER_MS = 100 * 365 * 86_400_000;

export async function pausedClasses(store: JobStore): Promise<string[]> {
  return JSON.parse((await store.readNote(PAUSED_NOTE)) ?? '[]') as string[];
}

export async function setClassPaused(store: JobStore, name: string, isPaused: boolean): Promise<void> {
  for (;;) {
    const old = await store.readNote(PAUSED_NOTE);
    const others = (JSON.parse(old ?? '[]') as string[]).filter((each) => each !== name);
    if (await store.swapNote(PAUSED_NOTE, old, JSON.stringify(isPaused ? [...others, name] : others), KEPT_FOR_EVER_MS))
      return;
  }
}
