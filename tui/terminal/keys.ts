import { emitKeypressEvents, type Interface, type Key } from 'node:readline';

/** Long enough for the rest of an arrow key to cross a slow link, and short enough for Esc to feel immediate. */
const ESCAPE_WAIT_MS = 120;
const LONGEST_PASTE = 1000;
const NAMED = ['up', 'down', 'left', 'right', 'pageup', 'pagedown', 'home', 'end', 'escape', 'backspace', 'tab'];

/** A key is one character, or a name like `down`, `enter` or `ctrl-c`. */
function nameOf(text: string | undefined, { name = '', ctrl, meta, shift }: Key): string | undefined {
  if (name === 'return' || name === 'enter') return 'enter';
  if (NAMED.includes(name)) return name === 'tab' && shift ? 'backtab' : name;
  if (ctrl) return `ctrl-${name}`;
  return meta || !text || /\p{Cc}/u.test(text) ? undefined : text;
}

export function isCharacter(key: string): boolean {
  return [...key].length === 1;
}

/** Reports the keys of each read together. Ink's own useInput takes them for one key, and knows no marked paste. */
export function onKeys(
  input: NodeJS.ReadableStream,
  onPress: (keys: string[]) => void,
  onPaste: (text: string) => void,
): void {
  let pasted: string | undefined;
  const pressed: string[] = [];
  const report = (): void => {
    if (pressed.length > 0) onPress(pressed.splice(0));
  };
  emitKeypressEvents(input, { escapeCodeTimeout: ESCAPE_WAIT_MS } as unknown as Interface);
  input.on('keypress', (text: string | undefined, key: Key) => {
    const name = nameOf(text, key);
    if (key.name === 'paste-start') pasted = '';
    else if (key.name === 'paste-end') {
      report();
      onPaste(pasted ?? '');
      pasted = undefined;
    } else if (pasted !== undefined && name !== 'ctrl-c') {
      const character = name === 'enter' || name === 'tab' ? '\n' : name;
      if (character && isCharacter(character) && pasted.length < LONGEST_PASTE) pasted += character;
    } else if (name) {
      if (pressed.length === 0) queueMicrotask(report);
      pressed.push(name);
    }
  });
}
