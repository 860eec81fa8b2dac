export interface ShownTest {
  name: string;
  verdict: string;
  seconds: number | null;
  memoryKb: number | null;
}

const CHARACTERS: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', '#45': '-' };

function textOf(html: string): string {
  return html
    .replace(/<[^<>]*>/g, ' ')
    .replace(/&(amp|lt|gt|quot|#45);/g, (_, name: string) => CHARACTERS[name] ?? '')
    .replace(/^\s*\n|\s+$/g, '');
}

/** Reads a result file back, whichever tester wrote it. */
export function readResultHtml(html: string): { tests: ShownTest[]; compilerOutput: string } {
  const spans = html
    .split('<span class="text-')
    .slice(1)
    .map((piece) => {
      const inside = piece.slice(piece.indexOf('>') + 1).split('</span>')[0] ?? '';
      return { style: piece.slice(0, piece.indexOf('"')), text: textOf(inside) };
    });
  if (/^(Compile|Syntax) Error/.test(spans[0]?.text ?? '')) return { tests: [], compilerOutput: spans[1]?.text ?? '' };
  const tests: ShownTest[] = [];
  for (const { style, text } of spans) {
    const test = tests.at(-1);
    if (style === 'primary')
      tests.push({ name: text.replace(/^Test /, ''), verdict: '', seconds: null, memoryKb: null });
    else if (test && style === 'muted')
      [test.seconds = null, test.memoryKb = null] = text.match(/[\d.]+/g)?.map(Number) ?? [];
    else if (test) test.verdict = text;
  }
  return { tests, compilerOutput: '' };
}
