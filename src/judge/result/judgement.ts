import { escapeHtml } from '../../support/text.ts';
import { FULL_SCORE, type Report, VERDICT } from '../types.ts';
import { FORMAT_ERROR, messagesHtml, secondsOf, wasCompared } from './result-file.ts';

/** Wecode's `judgement` column. */
interface Judgement {
  times: number[];
  mems: number[];
  /** The page shows its all-correct badge only for an empty array, never for an empty object. */
  verdicts: Record<string, number> | [];
}

/** Every test is accepted, but the validator's scores are short of the full grade. */
const PARTIAL = 'Partial Score';

function counted(labels: string[], times: number[] = [], mems: number[] = []): Judgement {
  const verdicts = new Map<string, number>();
  for (const label of labels) verdicts.set(label, (verdicts.get(label) ?? 0) + 1);
  return { times, mems, verdicts: verdicts.size === 0 ? [] : Object.fromEntries(verdicts) };
}

/** As Wecode's worker reads a result file, for a tester that reports in no other way. */
export function judgementIn(resultHtml: string): Judgement {
  const labels: string[] = [];
  const times: number[] = [];
  const mems: number[] = [];
  for (const piece of resultHtml.split('</span>\n')) {
    if (piece.includes('text-muted')) {
      const [, time, memory] = /<small>([^<]{0,40}) s and ([^<]{0,40}) KiB/.exec(piece) ?? [];
      times.push(Number(time) || 0);
      mems.push(Number(memory) || 0);
    } else if (piece !== '' && !piece.includes('text-primary') && !piece.includes('text-success'))
      labels.push(piece.slice(piece.indexOf('>') + 1).split('<')[0] ?? '');
  }
  return counted(labels, times, mems);
}

/** Undefined where Wecode leaves the column as it is. */
export function judgementOf({ outcome, status, score }: Report): Judgement | undefined {
  switch (outcome.kind) {
    case 'tested': {
      const compared = outcome.tests.filter(wasCompared);
      const failed = outcome.tests.filter(({ verdict }) => verdict !== VERDICT.accepted);
      const isPartial = failed.length === 0 && score < FULL_SCORE;
      return counted(
        isPartial ? [PARTIAL] : failed.map(({ verdict }) => escapeHtml(verdict)),
        compared.map((test) => Number(secondsOf(test))),
        compared.map((test) => test.memoryKb),
      );
    }
    case 'refused':
      return counted([messagesHtml(outcome.messages)]);
    case 'broken':
      return counted([escapeHtml(status)]);
    case 'judger-failed':
      return counted([FORMAT_ERROR]);
    case 'not-enabled':
      return undefined;
    case 'judger':
    case 'script':
      return judgementIn(outcome.html);
  }
}
