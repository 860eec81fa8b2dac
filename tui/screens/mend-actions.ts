import type { Mend } from '../../src/control/api/mending.ts';
import { mendRequest } from '../../src/control/mend-request.ts';
import { request } from '../../src/control/request.ts';
import { editText } from '../../src/support/editor.ts';
import { AS_TEACHER, howToRejudge } from '../model/rights.ts';
import type { Action, Context, Plan } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { hasAlert } from './has-alert.ts';

// Every mend is asked about, made and taken back in the same way.

/** So that a question fits 80×24. */
const MOST_CHANGE_LINES = 8;

export const afterMend = ({ link }: Context, done: string): string =>
  `${done}. ${howToRejudge(link)}; z takes this back`;

export const withRejudgeAdvice = ({ link }: Context, done: string, outdated: number): string =>
  outdated > 0 ? `${done}. ${howToRejudge(link)}` : done;

function shortened(lines: string[]): string[] {
  const changes = lines.filter((line) => line.startsWith(' '));
  const more = changes.length - MOST_CHANGE_LINES;
  if (more <= 0) return lines;
  return [...changes.slice(0, MOST_CHANGE_LINES - 1), `  and ${more + 1} more`, ...lines.slice(changes.length)];
}

interface Mending {
  problem: number;
  mend: Mend;
  /** The version that the operator started from. */
  replaces?: string;
  /** The message afterwards. It gets the number of results that are out of date. */
  done: (count: number) => string;
}

export async function planMend({ link }: Context, { done, ...asked }: Mending): Promise<Required<Plan>> {
  const { question, lines, current } = await link.send(request('POST /problems/{problem}/preview', asked));
  return {
    question: { title: question, lines: shortened(lines) },
    async run() {
      const { count } = await link.send(mendRequest(asked.problem, asked.mend, current));
      return done(count ?? 0);
    },
  };
}

/** A file in `$EDITOR`. A text that the daemon refuses is kept, and the next edit goes on with it. */
export class FileEditor {
  #refused: Buffer | undefined;

  constructor(
    private readonly context: Context,
    private readonly problem: number,
  ) {}

  /** `subject` is like `The input of test 3`, and contents are in base64. */
  async plan(
    { name, content, current }: { name: string; content: string | null; current: string },
    subject: string,
    mendOf: (content: string) => Mend,
  ): Promise<Plan | string> {
    const { context, problem } = this;
    const before = Buffer.from(content ?? '', 'base64');
    const after = await context.withTerminal(() => editText(name, this.#refused ?? before));
    this.#refused = undefined;
    if (after.equals(before)) return `${subject} is the same, so nothing was changed`;
    const keep = (error: unknown): never => {
      this.#refused = after;
      throw error;
    };
    const mend = mendOf(after.toString('base64'));
    const done = (): string => afterMend(context, `${subject} is changed`);
    const { question, run } = await planMend(context, { problem, mend, replaces: current, done }).catch(keep);
    return { question, run: () => run().catch(keep) };
  }

  /** For a heading, while there is a refused text. */
  get notice(): Span[] | undefined {
    return this.#refused && [['Your text was refused; e goes on with it.', 'notice']];
  }
}

/** For a heading, once a mend is made. */
export function outdatedNotice(context: Context, problem: number): Span[] | undefined {
  if (!hasAlert(context, 'outdated', problem)) return undefined;
  return [[`Results are out of date. ${howToRejudge(context.link)}.`, 'notice']];
}

/** `otherwise` is for a problem that has only one version. */
export function takeBackAction(
  context: Context,
  problem: number,
  applies: boolean,
  otherwise: () => Promise<Plan | string> | string = () => `Problem ${problem} has not been changed`,
): Action {
  const plan = async (): Promise<Plan | string> => {
    const history = await context.link.send(request('GET /problems/{problem}/versions', { problem, limit: 2 }));
    const earlier = history.items[1];
    if (history.whyReadOnly || !earlier) return history.whyReadOnly ?? otherwise();
    const { question, run } = await planMend(context, {
      problem,
      mend: { part: 'version', version: earlier.version },
      replaces: history.current,
      done: (count) => withRejudgeAdvice(context, 'The last change is taken back', count),
    });
    return {
      question: { ...question, title: `Take back the last change to problem ${problem}? Compared with now:` },
      run,
    };
  };
  return {
    key: 'z',
    needs: AS_TEACHER,
    label: 'take back',
    name: 'take back the last change to the problem',
    help: 'Take back the last change to the problem',
    applies,
    plan,
  };
}

/** Says at once why the problem may not be changed, so that nobody edits a file only to be refused. */
export function mendAction(whyReadOnly: string | null | undefined, action: Action): Action {
  return {
    ...action,
    needs: AS_TEACHER,
    applies: whyReadOnly === null && action.applies,
    plan: () => whyReadOnly ?? action.plan(),
  };
}
