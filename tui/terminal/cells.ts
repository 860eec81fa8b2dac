import stringWidth from 'string-width';

export interface Abilities {
  colour: boolean;
  unicode: boolean;
}

/** One column of the screen. The second column of a wide character has no text. */
export interface Cell {
  text: string;
  /** SGR parameters. */
  style: string;
}

export const BLANK: Cell = { text: ' ', style: '' };

const FANCY = '─│╭╮╰╯┌┐└┘●○▶▸‖█░▁▂▃▄▅▆▇…·←→↑↓✓✗•đĐ';
const PLAIN = '-|++++++++*o>>=#._..--==~-<>^v+x*dD';
const ASCII = new Map([...FANCY].map((character, index) => [character, PLAIN[index] ?? '?']));
// biome-ignore lint/suspicious/noControlCharactersInRegex: Ink's styles are what this reads.
const TOKEN = /\x1b\[([\d;]*)m|[\x20-\x7e](?![^\x1b\x20-\x7e])|[^\x1b]\p{M}*/gu;

function toAscii(character: string): string {
  return ASCII.get(character) ?? /^[\x20-\x7e]/.exec(character.normalize('NFD'))?.[0] ?? '?';
}

/** Follows the codes that Ink emits, to know the whole style of each cell. */
class Pen {
  style = '';
  readonly #parts: Record<string, string> = {};

  constructor(private readonly colour: boolean) {}

  apply(code: number): void {
    const parts = this.#parts;
    if (code === 1 || code === 2 || code === 22) parts.weight = code === 22 ? '' : `${code}`;
    else if (code === 4 || code === 24) parts.underline = code === 4 ? '4' : '';
    else if (code === 7 || code === 27) parts.inverse = code === 7 ? '7' : '';
    else if ((code >= 30 && code <= 39) || (code >= 90 && code <= 97))
      parts.foreground = code === 39 || !this.colour ? '' : `${code}`;
    else if (code === 49) parts.background = '';
    // Without colour, what had a background still has to stand out.
    else parts.background = this.colour ? `${code}` : '7';
    this.style = ['weight', 'underline', 'inverse', 'foreground', 'background']
      .map((part) => parts[part])
      .filter(Boolean)
      .join(';');
  }
}

export function cellsOf(line: string, { colour, unicode }: Abilities): Cell[] {
  const cells: Cell[] = [];
  const pen = new Pen(colour);
  for (const [token, codes] of line.matchAll(TOKEN)) {
    if (codes !== undefined) {
      for (const code of codes.split(';')) pen.apply(Number(code));
      continue;
    }
    const { style } = pen;
    const width = token.length === 1 && token <= '~' ? 1 : stringWidth(token);
    // A space with no background or underline looks the same in every style, so it needs no repainting.
    const isBlank = token === ' ' && !/(^|;)(7|4\d?)(;|$)/.test(style);
    const text = unicode ? token : toAscii(token);
    cells.push(isBlank ? BLANK : { text, style });
    if (width > 1) cells.push({ text: unicode ? '' : '?', style });
  }
  return cells;
}
