import { isCharacter } from '../terminal/keys.ts';

// Tells keys that are meant as commands from text: a name typed without `/`, or a paste that the terminal did not mark.

/** Letters this close together are one word. */
const WORD_GAP_MS = 600;
/** How long a letter that changes something waits, in case a word goes on. */
const ALONE_FOR_MS = 300;

/** Moves, perhaps after a screen's number, and then the start of a filter or one more key. */
const TYPED_AHEAD = /^[1-8]?[jkgGhl[\] ]*(\/.*|.?)$/u;

/** Whether keys that arrived together are typing that a slow link has bunched up, and not a paste. */
export function isTypedAhead(keys: string[]): boolean {
  const characters = keys.filter(isCharacter).join('');
  // A pasted path is no filter.
  return TYPED_AHEAD.test(characters) && !/\/.*\//.test(characters);
}

/** A letter that an operator would not press straight after an action. */
export const continuesWord = (key: string): boolean => /^\p{L}$/u.test(key) && !'jkGq'.includes(key);

/** A letter counts as a command only where it stands alone: `p` pauses, and neither "phuc" nor "hiep" does. */
export class Typing {
  #strayAt = Number.NEGATIVE_INFINITY;
  #pending: { act: () => void; timer: NodeJS.Timeout } | undefined;

  /** Whether the key that was just pressed follows a letter that was no command. */
  get isInWord(): boolean {
    return performance.now() - this.#strayAt < WORD_GAP_MS;
  }

  noteStrayLetter(): void {
    this.#strayAt = performance.now();
  }

  /** Does it in a moment, unless a word goes on. */
  actIfAlone(act: () => void): void {
    this.#pending = { act, timer: setTimeout(() => this.settle([]), ALONE_FOR_MS) };
  }

  /** Call it with the next keys. False if they show that the letter before them was part of a word. */
  settle(keys: string[]): boolean {
    const pending = this.#pending;
    this.#pending = undefined;
    clearTimeout(pending?.timer);
    if (pending && keys.some(continuesWord)) return false;
    pending?.act();
    return true;
  }
}
