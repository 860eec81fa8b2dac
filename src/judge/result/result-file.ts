import { escapeHtml } from '../../support/text.ts';
import { type BrokenProblem, type Report, STATUS, type TestResult, VERDICT } from '../types.ts';
import type { JudgeLog } from './judge-log.ts';

// `result-<id>.html`, which the web app shows as it is, and the `judgement` column that is derived from it.

const span = (style: string, html: string): string => `<span class="text-${style}">${html}</span>\n`;

export function testsHtml(tests: TestResult[]): string {
  const parts = tests.map(({ number, verdict, cpuMs, memoryKb }) => {
    const heading = span('primary', `Test ${number}`);
    if (verdict !== VERDICT.accepted && verdict !== VERDICT.wrong)
      return heading + span('warning', escapeHtml(verdict));
    const usage = span('muted', `<small>${(cpuMs / 1000).toFixed(2)} s and ${memoryKb} KiB</small>`);
    return heading + usage + span(verdict === VERDICT.accepted ? 'success' : 'danger', verdict);
  });
  return `\n${parts.join('')}`;
}

export function compileErrorHtml(status: string, messages: string[]): string {
  // A message that quoted a class name such as text-success would be misread by judgementOf.
  const text = escapeHtml(messages.join('\n')).replaceAll('text-', 'text&#45;');
  return (
    span('primary', status === STATUS.syntaxError ? 'Syntax Error' : 'Compile Error') + span('danger', `\n${text}\n`)
  );
}

export function singleVerdictHtml(heading: string, verdict: string): string {
  return `\n${span('primary', escapeHtml(heading))}${span('warning', escapeHtml(verdict))}`;
}

export function brokenReport({ message, status }: BrokenProblem, log: JudgeLog): Report {
  log.write(`${status}: ${message}`);
  const resultHtml = singleVerdictHtml('This submission could not be judged. Please tell your instructor.', status);
  return { status, score: 0, resultHtml, log: log.finish(), broken: message };
}

export interface Judgement {
  times: number[];
  mems: number[];
  /** The page shows its all-correct badge only for an empty array, never for an empty object. */
  verdicts: Record<string, number> | [];
}

export function judgementOf(resultHtml: string): Judgement {
  const times: number[] = [];
  const mems: number[] = [];
  const verdicts = new Map<string, number>();
  for (const piece of resultHtml.split('</span>\n')) {
    if (piece.includes('text-muted')) {
      const [, time, memory] = /<small>([^<]{0,40}) s and ([^<]{0,40}) KiB/.exec(piece) ?? [];
      times.push(Number(time) || 0);
      mems.push(Number(memory) || 0);
    } else if (piece !== '' && !piece.includes('text-primary') && !piece.includes('text-success')) {
      const label = piece.slice(piece.indexOf('>') + 1).split('<')[0] ?? '';
      verdicts.set(label, (verdicts.get(label) ?? 0) + 1);
    }
  }
  return { times, mems, verdicts: verdicts.size === 0 ? [] : Object.fromEntries(verdicts) };
}
