import { randomInt } from 'node:crypto';

// Both leave out the characters that are easily mistaken for each other.
const LETTERS = 'abcdefghjkmnpqrstuvwxyz';
const DIGITS = '23456789';

/** About 58 bits. It begins with a letter, so that no spreadsheet takes it for a number. */
export function newPassword(): string {
  const anyOf = (characters: string): string => characters[randomInt(characters.length)] ?? '';
  return anyOf(LETTERS) + Array.from({ length: 11 }, () => anyOf(LETTERS + DIGITS)).join('');
}
