import { toCleanBytes } from '../../support/text.ts';
import { digestOf } from './content-store.ts';

/** The key of a rejected output that equals the answer file. */
export const EQUALS_ANSWER = '=';
export const OUTPUT_KEY_LENGTH = 10;

/** These keep a result's summary small, and its judging quick. */
const MOST_KEYS = 50;
const MOST_READ_BYTES = 32 * 2 ** 20;

/** The same for an answer file however an editor has saved it. */
export const answerKeyOf = (answer: Buffer): string => digestOf(toCleanBytes(answer));

const known = new WeakMap<Buffer, string>();

/** White space does not count. */
function keyOf(text: Buffer): string {
  let key = known.get(text);
  if (key === undefined) {
    const words = text.toString('latin1').replace(/[ \t\r\n]+/g, ' ');
    key = digestOf(Buffer.from(words.trim(), 'latin1')).slice(0, OUTPUT_KEY_LENGTH);
    known.set(text, key);
  }
  return key;
}

const BLANK = keyOf(Buffer.alloc(0));

/** Names the first wrong outputs of one judging, so that those of different students can be compared. */
export class OutputKeys {
  #count = 0;
  #readBytes = 0;

  /** Undefined once enough have been named. */
  next(output: Buffer, answer: Buffer): string | undefined {
    if (this.#count >= MOST_KEYS || this.#readBytes >= MOST_READ_BYTES) return undefined;
    this.#count++;
    this.#readBytes += output.length + answer.length;
    const key = keyOf(output);
    // A problem with a checker may have no answer files, and then printing nothing is not printing the answer.
    return key !== BLANK && key === keyOf(answer) ? EQUALS_ANSWER : key;
  }
}
