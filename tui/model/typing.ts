import { isCharacter } from '../terminal/keys.ts';

// Tells keys that are meant as commands from text: a name typed without `/`, or a paste that the terminal did not mark.

/** Letters this close together are one word. */
const WORD_GAP_MS = 600;
/** How long a letter that changes something waits, in case a word goes on. */
const ALONE_FOR_MS = 300;

/** Moves, perhaps after a screen's number, and then the start of a filter or of a palette, or one more key. */
const TYPED_AHEAD = /^\d?[jkgGhl[\] ]*([/:@].*|.?)$/u;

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
  #nameAt = Number.NEGATIVE_INFINITY;
  #digitAt = Number.NEGATIVE_INFINITY;
  #actedAt = Number.NEGATIVE_INFINITY;
  #pending: { act: () => void; timer: NodeJS.Timeout } | undefined;

  /** Whether the key that was just pressed follows a letter that was no command. */
  get isInWord(): boolean {
    return performance.now() - this.#strayAt < WORD_GAP_MS;
  }

  /** Also after keys that are harmless commands, but read as part of a name: "dap", "k17-". */
  get isInName(): boolean {
    return this.isInWord || performance.now() - this.#nameAt < ALONE_FOR_MS;
  }

  /** Whether the word that is being typed began with a letter that acted. */
  get hasJustActed(): boolean {
    return performance.now() - this.#actedAt < 4 * WORD_GAP_MS;
  }

  /** One digit picks a screen; a second makes it a number. */
  notePartOfName(key: string): void {
    const now = performance.now();
    const isDigit = /\d/.test(key);
    if (!isDigit || now - this.#digitAt < ALONE_FOR_MS) this.#nameAt = now;
    if (isDigit) this.#digitAt = now;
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
    if (pending && keys.length === 0) this.#actedAt = performance.now();
    pending?.act();
    return true;
  }
}
