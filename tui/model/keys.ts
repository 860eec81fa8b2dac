import type { Binding } from './screen.ts';

export const keyOfTab = (index: number): string => String((index + 1) % 10);

/** Those that a key press reaches now. */
export function bound<Each extends Binding>(bindings: Each[]): Each[] {
  return bindings.filter(({ isBound = true }) => isBound);
}
