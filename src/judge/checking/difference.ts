import { timeSlicer } from '../../support/time-slicer.ts';
import { type Comparison, readComparison } from './answer-check.ts';
import { type CompareMode, isSameText, withLineFeed } from './compare.ts';

/** A line with its line feed, if it has one. Lines count from 1. */
export interface Line {
  number: number;
  bytes: Buffer;
}

/** One text around the first line that differs. `line` is undefined where the text has ended. */
export interface Side {
  before: Line[];
  line: Line | undefined;
  after: Line[];
}

const LF = 0x0a;
const CONTEXT_LINES = 2;
const BLOCK_BYTES = 4096;
/** The mode that we assume when a checker or an unknown diff command does the comparing. */
const USUAL: CompareMode = { blanks: 'amount', ignoreEmptyLines: true, ignoreCase: false, stripCarriageReturn: false };
const EMPTY = Buffer.alloc(0);

/** Walks over a text's lines. */
class Cursor {
  #number = 1;

  constructor(
    private readonly text: Buffer,
    private start: number,
  ) {
    for (let at = 0; at < start; at++) if (text[at] === LF) this.#number++;
  }

  get line(): Line | undefined {
    const feed = this.text.indexOf(LF, this.start);
    const bytes = this.text.subarray(this.start, feed === -1 ? undefined : feed + 1);
    return bytes.length > 0 ? { number: this.#number, bytes } : undefined;
  }

  next(): void {
    this.start += this.line?.bytes.length ?? 0;
    this.#number++;
  }

  side(): Side {
    const { text, line } = this;
    const before: Line[] = [];
    for (let end = this.start; end > 0 && before.length < CONTEXT_LINES; ) {
      const from = end < 2 ? 0 : text.lastIndexOf(LF, end - 2) + 1;
      before.unshift({ number: this.#number - before.length - 1, bytes: text.subarray(from, end) });
      end = from;
    }
    const after: Line[] = [];
    for (this.next(); this.line && after.length < CONTEXT_LINES; this.next()) after.push(this.line);
    return { before, line, after };
  }
}

/** Where the first line that is not byte for byte the same begins. */
function endOfSameLines(a: Buffer, b: Buffer): number {
  const length = Math.min(a.length, b.length);
  let at = 0;
  while (at + BLOCK_BYTES <= length && a.compare(b, at, at + BLOCK_BYTES, at, at + BLOCK_BYTES) === 0)
    at += BLOCK_BYTES;
  while (at < length && a[at] === b[at]) at++;
  return at === 0 ? 0 : a.lastIndexOf(LF, at - 1) + 1;
}

/** The first lines that the problem's comparison takes for different, or undefined if there are none. */
export async function firstDifference(
  expectedText: Buffer,
  outputText: Buffer,
  comparison: Comparison | undefined,
): Promise<{ expected: Side; output: Side } | undefined> {
  const { mode = USUAL, prepare = (text: Buffer): Buffer => text } = comparison ? readComparison(comparison) : {};
  const isSame = (a: Buffer, b: Buffer): boolean => isSameText(prepare(a), prepare(b), mode);
  const yieldIfDue = timeSlicer();
  const start = endOfSameLines(expectedText, outputText);
  const expected = new Cursor(expectedText, start);
  const output = new Cursor(outputText, start);
  const isSkipped = (line: Line | undefined): boolean =>
    line !== undefined &&
    (mode.ignoreEmptyLines || prepare(withLineFeed(EMPTY)).length === 0) &&
    isSame(line.bytes, EMPTY);
  for (;;) {
    const wanted = expected.line;
    const given = output.line;
    if (isSkipped(wanted)) expected.next();
    else if (isSkipped(given)) output.next();
    else if (!wanted && !given) return undefined;
    else if (!wanted || !given || !isSame(given.bytes, wanted.bytes))
      return { expected: expected.side(), output: output.side() };
    else for (const cursor of [expected, output]) cursor.next();
    await yieldIfDue();
  }
}
