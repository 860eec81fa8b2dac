import { isUtf8 } from 'node:buffer';

// Shows the characters that make two lines differ while they look alike.

const SIGNS: Record<string, string> = { '\t': '→', '\r': '␍', '\n': '', ' ': '·' };

export const codePointOf = (character: string): string =>
  `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;

/** As UTF-8, with each byte that is not as `\xNN`. */
export function decodeVisibly(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((each) => isUtf8(bytes.subarray(at, at + each)));
    text += length ? bytes.toString('utf8', at, at + length) : `\\x${bytes.toString('hex', at, at + 1).toUpperCase()}`;
    at += length ?? 1;
  }
  return text;
}

/** A single space between words stays as it is. */
export function makeVisible(line: string): string {
  return line.replace(
    /(?!(?<=\S) \S)[\p{C}\p{Z}\p{M}\p{Default_Ignorable_Code_Point}]/gu,
    (character) => SIGNS[character] ?? `<${codePointOf(character)}>`,
  );
}
