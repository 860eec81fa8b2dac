const UTF8_MARK = Buffer.from([0xef, 0xbb, 0xbf]);
const SNIFF_BYTES = 512;

/** Without a byte order mark, UTF-16 shows as a NUL in most characters, always on the same side. */
export function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes.length < 2 || bytes.length % 2 === 1) return undefined;
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const head = bytes.subarray(0, SNIFF_BYTES);
  if (!head.includes(0)) return undefined;
  const nulShare = (side: number): number =>
    head.filter((byte, at) => at % 2 === side && byte === 0).length / (head.length / 2);
  const even = nulShare(0);
  const odd = nulShare(1);
  if (odd > 0.6 && even < 0.1) return 'utf-16le';
  return even > 0.6 && odd < 0.1 ? 'utf-16be' : undefined;
}

/** Undoes what an editor added: drops a byte order mark and turns UTF-16 into UTF-8. Else returns `bytes` itself. */
export function toPlainBytes(bytes: Buffer): Buffer {
  if (bytes.subarray(0, 3).equals(UTF8_MARK)) return bytes.subarray(3);
  const order = utf16Order(bytes);
  return order ? Buffer.from(new TextDecoder(order).decode(bytes)) : bytes;
}

/** Throws if `isStrict` and the bytes are not in that encoding. */
export function decodeAs(encoding: string, bytes: Buffer, { isStrict = false } = {}): string {
  const decoder = new TextDecoder(encoding, { fatal: isStrict });
  // In one piece, some releases of Node read windows-1252 as Latin-1, which has no curly quotes, dashes or euro.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

const LF = 0x0a;
const CR = 0x0d;

/** Whether it has CRLF, or the bare CR of a file that has no LF at all. */
export function hasForeignLines(bytes: Buffer): boolean {
  return bytes.includes(CR) && (!bytes.includes(LF) || bytes.includes('\r\n'));
}

/** Turns those line ends into LF. Returns `bytes` itself if there is none. */
export function toUnixLines(bytes: Buffer): Buffer {
  if (!hasForeignLines(bytes)) return bytes;
  // Byte by byte: a regular expression takes ten times the time and the memory on a large test.
  const result = Buffer.allocUnsafe(bytes.length);
  const hasLineFeeds = bytes.includes(LF);
  let size = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte !== CR) result[size++] = byte;
    else if (!hasLineFeeds) result[size++] = LF;
    else if (bytes[at + 1] !== LF) result[size++] = CR;
  }
  return result.subarray(0, size);
}

/** A text file as it would be had it been saved as UTF-8 with LF. */
export function toCleanBytes(bytes: Buffer): Buffer {
  return toUnixLines(toPlainBytes(bytes));
}

/** Makes text safe for one line of a terminal or a log: no control character, and none that reorders the line. */
export function printable(text: string): string {
  return text.replace(/[\t\n\r]+/g, ' ').replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, '\ufffd');
}

/** The lines of a text, each safe for a terminal, with their indentation kept. */
export function printableLines(text: string): string[] {
  return text.split(/\r?\n/).map((line) => printable(line.replaceAll('\t', '    ')));
}

export function truncate(text: string, length: number): string {
  if (text.length <= length) return text;
  return `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** For searching: lower case, with no accents. */
export function fold(text: string): string {
  return text.toLowerCase().normalize('NFD').replace(/\p{M}/gu, '').replaceAll('đ', 'd');
}

export function countOf(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

const HTML_ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => HTML_ENTITIES[character] ?? character);
}
