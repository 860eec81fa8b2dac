import type { Binding } from './screen.ts';

/** The keys that the console itself binds on every screen, each with its line in the help. */
export const CONSOLE_KEYS = {
  ':': 'Find any screen or action by a few letters of its name',
  '/': 'Filter, also by field: user:an problem:3 verdict:wrong',
  '@': 'Choose an assignment. Screens, counts and actions then keep to it',
  a: 'List all alerts',
  '!': 'Open the first alert about a problem or about out-of-date results',
};

export type ConsoleKey = keyof typeof CONSOLE_KEYS;

export const isConsoleKey = (key: string): key is ConsoleKey => Object.hasOwn(CONSOLE_KEYS, key);

/** The tenth tab has the key 0. */
export const keyOfTab = (index: number): string => String((index + 1) % 10);

export const tabOfKey = (digit: string): number => (Number(digit) + 9) % 10;

/** Those that a key press reaches now. */
export function bound<Each extends Binding>(bindings: Each[]): Each[] {
  return bindings.filter(({ isBound = true }) => isBound);
}
