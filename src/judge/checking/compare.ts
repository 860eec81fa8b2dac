/** The options of GNU diff that decide whether two files are the same. */
export interface CompareMode {
  blanks: 'exact' | 'trailing' | 'amount' | 'all';
  ignoreEmptyLines: boolean;
  ignoreCase: boolean;
  stripCarriageReturn: boolean;
}

const LONG_OPTIONS: Record<string, string> = {
  '--ignore-trailing-space': '-Z',
  '--ignore-space-change': '-b',
  '--ignore-all-space': '-w',
  '--ignore-blank-lines': '-B',
  '--ignore-case': '-i',
  '--brief': '-q',
  '--text': '-a',
};
const STRIP_CR = '--strip-trailing-cr';
const LF = 0x0a;
const VERTICAL_TAB = 0x0b;
const CR = 0x0d;
const SPACE = 0x20;
const LINE_FEED = Buffer.from('\n');

/** Returns undefined if an option is one that only diff itself knows. */
export function parseDiffOptions(options: string[]): CompareMode | undefined {
  const short = options.filter((option) => option !== STRIP_CR).map((option) => LONG_OPTIONS[option] ?? option);
  if (!short.every((option) => /^-[ZbwBiqa]+$/.test(option))) return undefined;
  const has = (letter: string): boolean => short.some((option) => option.includes(letter));
  const strongest = (
    [
      ['w', 'all'],
      ['b', 'amount'],
      ['Z', 'trailing'],
    ] as const
  ).find(([letter]) => has(letter));
  return {
    blanks: strongest?.[1] ?? 'exact',
    ignoreEmptyLines: has('B'),
    ignoreCase: has('i'),
    stripCarriageReturn: options.includes(STRIP_CR),
  };
}

const isBlank = (byte: number | undefined): boolean =>
  byte === SPACE || (byte !== undefined && byte >= 0x09 && byte <= CR);

/** Rewrites text so that two texts are the same under `mode` exactly when the results are equal. Linear in its length. */
function normalize(text: Buffer, mode: CompareMode): Buffer {
  const result = Buffer.allocUnsafe(text.length + 1);
  let size = 0;
  for (let start = 0; start < text.length; ) {
    const feed = text.indexOf(LF, start);
    const next = feed === -1 ? text.length : feed + 1;
    let end = feed === -1 ? text.length : feed;
    if (mode.stripCarriageReturn && text[feed - 1] === CR) end--;
    if (mode.blanks !== 'exact') while (end > start && isBlank(text[end - 1])) end--;
    const squeezes = mode.blanks === 'all' || mode.blanks === 'amount';
    for (let at = start; at < end; at++) {
      const byte = text[at] ?? 0;
      if (!squeezes || !isBlank(byte))
        result[size++] = mode.ignoreCase && byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte;
      else if (mode.blanks === 'amount' && !isBlank(text[at + 1])) result[size++] = SPACE;
    }
    const isDropped = mode.ignoreEmptyLines && end === start;
    // To diff, a missing final newline is a difference in blanks.
    if (!isDropped && (feed !== -1 || mode.blanks !== 'exact')) result[size++] = LF;
    start = next;
  }
  return result.subarray(0, size);
}

export function withLineFeed(text: Buffer): Buffer {
  return Buffer.concat([text, LINE_FEED]);
}

/** Wecode adds a newline to both files first, which accepts a little more and a little less. Either way counts. */
export function isSameText(output: Buffer, expected: Buffer, mode: CompareMode): boolean {
  const same = (a: Buffer, b: Buffer): boolean => normalize(a, mode).equals(normalize(b, mode));
  return output.equals(expected) || same(output, expected) || same(withLineFeed(output), withLineFeed(expected));
}

/** Wecode's `ignore` mode. */
export function withoutBlanks(text: Buffer): Buffer {
  const result = Buffer.allocUnsafe(text.length);
  let size = 0;
  for (let at = 0; at < text.length; at++) {
    const byte = text[at] as number;
    if (!isBlank(byte) || byte === VERTICAL_TAB) result[size++] = byte;
  }
  return result.subarray(0, size);
}
