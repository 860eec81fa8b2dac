import type { CheckerView } from '../../src/control/api/mending.ts';
import { request } from '../../src/control/request.ts';
import { messageOf } from '../../src/support/errors.ts';
import { toCleanBytes } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import type { Action, Context, Plan, Subject, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { FileEditor, mendAction, outdatedNotice, takeBackAction } from './mend-actions.ts';
import { Panes } from './panes.ts';
import { problemActions } from './problem-actions.ts';
import { versionsKey } from './versions.ts';

const FINDINGS_PANE = 1;

/** The source of a problem's checker. */
export class CheckerScreen extends Panes<CheckerView> {
  readonly title: string;
  readonly panes = [new Pager('Source', { numbered: true }), new Pager('Findings')];
  readonly #editor: FileEditor;
  /** Why the last edit was refused. A compiler's message is too long for the message line. */
  #refusal: string | undefined;

  constructor(
    context: Context,
    private readonly problem: number,
  ) {
    super(context, request('GET /problems/{problem}/checker', { problem }));
    this.title = `Checker of problem ${problem}`;
    this.#editor = new FileEditor(context, problem);
  }

  protected textsOf({ name, content, diagnoses }: CheckerView): string[] {
    const findings = [...(this.#refusal ? [this.#refusal] : []), ...diagnoses.map(({ message }) => `${message}.`)];
    return [
      content === null ? `The problem has no ${name}.` : toCleanBytes(Buffer.from(content, 'base64')).toString(),
      findings.join('\n\n') || 'Nothing speaks against the checker.',
    ];
  }

  override heading(): Span[] {
    const { body } = this;
    const advice = body?.whyReadOnly ? " Tell the problem's maker, or an admin." : ' e opens it in your editor.';
    const suspect: Span[] | undefined = body?.diagnoses.length ? [[' SUSPECT ', 'alarm'], advice] : undefined;
    return this.#editor.notice ?? suspect ?? outdatedNotice(this.context, this.problem) ?? [body?.name ?? ''];
  }

  override viewKeys(): ViewKey[] {
    return [...super.viewKeys(), versionsKey(this.context, this.problem)];
  }

  subject(): Subject {
    return { problemId: this.problem };
  }

  async #planEdit(): Promise<Plan | string> {
    const view = await this.context.link.send(this.source);
    const name = view.name.replace(/.*\//, '');
    this.#refusal = undefined;
    try {
      return await this.#editor.plan({ ...view, name }, 'The checker', (content) => ({ part: 'checker', content }));
    } catch (error) {
      this.#refusal = messageOf(error);
      throw error;
    } finally {
      this.focus = this.#refusal ? FINDINGS_PANE : 0;
      this.showBody(this.body);
    }
  }

  override actions(): Action[] {
    const { body, context, problem } = this;
    return [
      mendAction(body?.whyReadOnly, {
        key: 'e',
        label: 'edit',
        name: 'edit the checker',
        help: 'Edit the checker in your editor. It is refused unless it compiles',
        applies: true,
        isAloneOnly: true,
        plan: () => this.#planEdit(),
      }),
      ...problemActions(context, problem),
      takeBackAction(context, problem, body?.whyReadOnly === null),
    ];
  }
}
