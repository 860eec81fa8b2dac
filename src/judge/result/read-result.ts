import type { GroupResult } from '../types.ts';

export interface ShownTest {
  name: string;
  verdict: string;
  seconds: number | null;
  memoryKb: number | null;
  /** The validator's score and its message for the student. */
  feedback?: string;
}

const CHARACTERS: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', '#45': '-' };

function textOf(html: string): string {
  return html
    .replace(/<[^<>]*>/g, ' ')
    .replace(/&(amp|lt|gt|quot|#45);/g, (_, name: string) => CHARACTERS[name] ?? '')
    .replace(/^\s*\n|\s+$/g, '');
}

const GROUP =
  /<span class="group"><b>([^<]*)<\/b> \(tests ([\d, -]+)\): (-?\d[\d.e+]*)(?: of (-?\d[\d.e+]*))? points(?:; ([^<]*))?<\/span>/g;
const FEEDBACK = /<span class="feedback">([^<]*)<\/span>/;

function groupsIn(html: string): GroupResult[] {
  return [...html.matchAll(GROUP)].map(([, name = '', tests = '', points, maxPoints, note = '']) => ({
    name: textOf(name),
    tests,
    points: Number(points) || 0,
    maxPoints: maxPoints === undefined ? null : Number(maxPoints) || 0,
    note: textOf(note),
  }));
}

/** Reads a result file back, whichever tester wrote it. */
export function readResultHtml(html: string): { tests: ShownTest[]; groups?: GroupResult[]; compilerOutput: string } {
  const spans = html
    .split('<span class="text-')
    .slice(1)
    .map((piece) => {
      const inside = piece.slice(piece.indexOf('>') + 1).split('</span>')[0] ?? '';
      return { style: piece.slice(0, piece.indexOf('"')), text: textOf(inside), feedback: FEEDBACK.exec(piece)?.[1] };
    });
  if (/^(Compile|Syntax) Error/.test(spans[0]?.text ?? '')) return { tests: [], compilerOutput: spans[1]?.text ?? '' };
  const tests: ShownTest[] = [];
  for (const { style, text, feedback } of spans) {
    const test = tests.at(-1);
    if (style === 'primary')
      tests.push({ name: text.replace(/^Test /, ''), verdict: '', seconds: null, memoryKb: null });
    else if (test && style === 'muted') {
      const numbers = text.match(/[\d.]+/g)?.map(Number);
      test.seconds = numbers?.[0] ?? null;
      test.memoryKb = numbers?.[1] ?? null;
    } else if (test) test.verdict = text;
    if (test && feedback) test.feedback = textOf(feedback);
  }
  const groups = groupsIn(html);
  return { tests, ...(groups.length > 0 && { groups }), compilerOutput: '' };
}
