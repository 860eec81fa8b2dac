import { isUtf8 } from 'node:buffer';
import { type Comparison, mindsLineEnds } from '../judge/checking/answer-check.ts';
import { type Problem, readBounded } from '../judge/problem/problem.ts';
import { type Finding, warning } from '../support/finding.ts';
import { toPlainBytes } from '../support/text.ts';
import { nameSome } from './check-files.ts';

// Finds characters that an editor does not show, but that make an answer differ from a right program's output.

interface Mistake {
  pattern: RegExp;
  detail: string;
  cure: string;
}

const INVISIBLE: Mistake[] = [
  {
    pattern: /[\u00a0\u202f\u2007]/,
    detail: 'A no-break space, which does not match the space that a program prints',
    cure: 'type an ordinary space there',
  },
  {
    pattern: /[\u0300-\u036f]/,
    detail: 'A decomposed accent (NFD), which does not match the same letter as it is usually typed',
    cure: 'save the file with composed accents (NFC)',
  },
];
const CRLF: Mistake = {
  pattern: /\r\n/,
  detail: "A CRLF line end, which this problem's comparison does not match with the LF that a program prints",
  cure: 'save the file with LF, or compare with -bB',
};

function lineAt(text: string, index: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at !== -1 && at < index; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

function textOf(path: string): string {
  const bytes = toPlainBytes(readBounded(path));
  return isUtf8(bytes) ? bytes.toString() : '';
}

/** Each kind once, with the first line that has it in each file. */
export function checkAnswers(problem: Problem, comparison: Comparison): Finding[] {
  const mistakes = mindsLineEnds(comparison) ? [...INVISIBLE, CRLF] : INVISIBLE;
  const found = mistakes.map((mistake) => ({ ...mistake, places: [] as string[] }));
  for (const path of problem.tests.flatMap((test) => test.answerPath ?? [])) {
    const text = textOf(path);
    for (const { pattern, places } of found) {
      const index = text.search(pattern);
      if (index !== -1) places.push(`${path}:${lineAt(text, index)}`);
    }
  }
  return found
    .filter(({ places }) => places.length > 0)
    .map(({ places, detail, cure }) => warning(nameSome(problem, places), detail, cure));
}
