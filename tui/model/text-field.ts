import { isCharacter } from '../terminal/keys.ts';

const LONGEST = 100;

/** The text of a field after a key. */
export function edit(text: string, key: string, longest = LONGEST): string {
  if (key === 'backspace') return [...text].slice(0, -1).join('');
  if (key === 'ctrl-u') return '';
  if (key === 'ctrl-w') return text.replace(/\S*\s*$/, '');
  return isCharacter(key) && text.length + key.length <= longest ? text + key : text;
}
