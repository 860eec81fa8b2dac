import { PassThrough } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';

/** Counted from 0. */
export type MouseInput = { kind: 'click'; x: number; y: number } | { kind: 'wheel'; key: 'up' | 'down' };

export const MOUSE = { on: '\x1b[?1000h\x1b[?1006h', off: '\x1b[?1006l\x1b[?1000l' };

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: the terminal's reports begin with ESC.
const REPORT = /(\x1b\[<\d+;\d+;\d+[Mm])/;
/** A lone ESC is not held back, since it may be the key. */
const UNFINISHED = /\x1b\[(<[\d;]{0,20})?$/;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: the end of those.

const BUTTONS: Record<number, 'up' | 'down'> = { 64: 'up', 65: 'down' };

/** Returns the input without its mouse reports, which Node's key decoder would turn into typed digits. */
export function withoutMouse(
  input: NodeJS.ReadableStream,
  onMouse: (event: MouseInput) => void,
): NodeJS.ReadableStream {
  const keys = new PassThrough();
  const decoder = new StringDecoder();
  let held = '';
  let endedInEscape = false;
  input.on('data', (chunk: Buffer) => {
    const fresh = decoder.write(chunk);
    // The ESC has gone ahead as a key, but the rest of its report must not follow as digits.
    const text = (endedInEscape && fresh.startsWith('[<') ? '\x1b' : held) + fresh;
    held = UNFINISHED.exec(text)?.[0] ?? '';
    endedInEscape = text.endsWith('\x1b');
    // Keys and reports alternate.
    const parts = text.slice(0, text.length - held.length).split(REPORT);
    for (const [index, part] of parts.entries()) {
      if (index % 2 === 0) {
        if (part) keys.write(part);
        continue;
      }
      const [button = -1, column = 1, row = 1] = part.match(/\d+/g)?.map(Number) ?? [];
      const key = BUTTONS[button];
      if (key) onMouse({ kind: 'wheel', key });
      else if (button === 0 && part.endsWith('M')) onMouse({ kind: 'click', x: column - 1, y: row - 1 });
    }
  });
  return keys;
}
