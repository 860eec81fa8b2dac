import type { Evidence } from '../../src/control/api/submissions.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import { describeRun, evidenceLines, excerptText } from '../../src/control/wording/evidence.ts';
import { Pager } from '../model/pager.ts';
import type { Context, ViewKey } from '../model/screen.ts';
import type { Span, Tone } from '../text.ts';
import { Panes } from './panes.ts';

const LINES_IN_SUMMARY = 8;

const evidenceOf = (submission: number, test: number): ApiRequest<Evidence> =>
  request('GET /submissions/{submission}/tests/{test}', { submission, test });

export function toneOfDifference(line: string): Tone | undefined {
  if (/^[-+] [ \d]+ \| /.test(line)) return line.startsWith('-') ? 'good' : 'bad';
  return /^(--- \w+|Expected|Output)$/.test(line) ? 'bold' : undefined;
}

/** Why one test got its verdict. */
export class TestScreen extends Panes<Evidence> {
  readonly keepsToAssignment = true;
  readonly panes = [
    new Pager('Why', { toneOf: toneOfDifference }),
    ...['Input', 'Expected', 'Output', 'Stderr'].map((title) => new Pager(title, { numbered: true })),
  ];

  /** `numbers` are those of all the submission's tests. */
  constructor(
    context: Context,
    private readonly submission: number,
    private number: number,
    private readonly numbers: number[] = [number],
  ) {
    super(context, evidenceOf(submission, number));
  }

  get title(): string {
    return `Submission ${this.submission}, test ${this.number}`;
  }

  protected textsOf(evidence: Evidence): string[] {
    const { input, expected, output, stderr } = evidence;
    return [
      [describeRun(evidence), ...evidenceLines(evidence, LINES_IN_SUMMARY)].join('\n'),
      ...[input, expected, output, stderr].map((excerpt) => excerptText(excerpt)),
    ];
  }

  override heading(): Span[] {
    return this.body ? [[this.body.verdict, this.body.verdict === 'ACCEPT' ? 'good' : 'bad']] : [];
  }

  override viewKeys(): ViewKey[] {
    const press = (key: string): void => {
      this.number = this.numbers[this.numbers.indexOf(this.number) + (key === ']' ? 1 : -1)] ?? this.number;
      this.source = evidenceOf(this.submission, this.number);
      for (const pane of this.panes) pane.top = 0;
      this.show();
    };
    return [
      ...super.viewKeys(),
      { keys: ['[', ']'], hint: '[ ]', label: 'other tests', help: 'Show the previous or the next test', press },
    ];
  }
}
