import type { RejudgedResults } from '../../src/control/api/rejudges.ts';
import { request } from '../../src/control/request.ts';
import { describeGrades, sideBySide } from '../../src/control/wording/rejudges.ts';
import { printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import type { Context, Screen, Subject } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { Panes } from './panes.ts';
import { SubmissionScreen } from './submission.ts';

function toneOf(line: string): Tone | undefined {
  if (/^ *(Test|Group) +Before/.test(line)) return 'bold';
  if (line.endsWith('now passes')) return 'good';
  if (line.endsWith('now fails')) return 'bad';
  return line.endsWith('  changed') ? 'notice' : undefined;
}

/** One submission's old and new result in a rejudge, side by side. */
export class RejudgedScreen extends Panes<RejudgedResults> {
  readonly keepsToAssignment = true;
  readonly title: string;
  readonly panes = [new Pager('Results', { toneOf })];

  constructor(
    context: Context,
    rejudge: number,
    private readonly submission: number,
  ) {
    super(context, request('GET /rejudges/{rejudge}/submissions/{submission}', { rejudge, submission }));
    this.title = `Submission ${submission} in rejudge ${rejudge}`;
  }

  protected textsOf(results: RejudgedResults): string[] {
    const { student, assignment, problem, language } = results;
    const about = [student, assignment, problem, language].filter(Boolean).join(' · ');
    return [[printable(about), printable(describeGrades(results)), '', sideBySide(results)].join('\n')];
  }

  subject(): Subject | undefined {
    return this.body;
  }

  detail(): Screen {
    return new SubmissionScreen(this.context, this.submission);
  }
}
