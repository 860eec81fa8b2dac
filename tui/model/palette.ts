import { fold } from '../../src/support/text.ts';
import { clamp } from './clamp.ts';
import { edit } from './text-field.ts';

export interface Command {
  label: string;
  /** The keys that do the same. */
  keys: string;
  run: (isBurst: boolean) => void;
}

/** Finds a command by a few letters of its name. */
export class Palette {
  text = '';
  cursor = 0;

  constructor(
    private readonly commands: Command[],
    readonly prompt = ': ',
  ) {}

  /** Those whose name begins with the text come first. */
  get matches(): Command[] {
    const words = fold(this.text).split(/\s+/).filter(Boolean);
    const found = this.commands.filter(({ label }) => words.every((word) => fold(label).includes(word)));
    const rank = ({ label }: Command): number => Number(!fold(label).startsWith(words.join(' ')));
    return found.sort((a, b) => rank(a) - rank(b));
  }

  press(key: string): void {
    const step = { down: 1, tab: 1, up: -1, backtab: -1 }[key];
    if (step) this.cursor = clamp(this.cursor + step, 0, this.matches.length - 1);
    else {
      this.text = edit(this.text, key);
      this.cursor = 0;
    }
  }
}
