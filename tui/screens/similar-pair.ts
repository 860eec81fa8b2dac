import type { Author, PairDetail, PairView, SimilarView } from '../../src/control/api/similar.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import { formatTime } from '../../src/control/wording/figures.ts';
import { inOrderOfTime, percentOf, timeBetween } from '../../src/control/wording/similar.ts';
import type { List } from '../model/list.ts';
import type { Action, Context, Subject, ViewKey } from '../model/screen.ts';
import type { Mark } from '../model/source-rows.ts';
import type { Comparison, Side } from '../model/two-sources.ts';
import { paragraph, type Span } from '../text.ts';
import { lookedAtAction, saveKey } from './similar-actions.ts';
import { SourcesScreen } from './sources.ts';

/** An index into a pair's submissions. */
type Which = 0 | 1;

const detailOf = (assignment: number, pair: string): ApiRequest<PairDetail> =>
  request('GET /assignments/{assignment}/similar/{pair}', { assignment, pair });

/** The full name comes last, since a narrow column cuts it short, and many names begin alike. */
export function authorLabel({ username, student, assignmentId, assignment }: Author, compared: number): string {
  const who = assignmentId === compared ? username : `${username} in ${assignment}`;
  return student === username ? who : `${who} (${student})`;
}

function sentLine(pair: PairDetail, which: Which): string {
  const { submission, submittedAt } = pair.authors[which];
  if (pair.authors.every((author) => author.submittedAt === submittedAt))
    return `${formatTime(submittedAt)}, same second`;
  const order = submission === pair.first ? 'sent first' : `${timeBetween(pair)} later`;
  return `${formatTime(submittedAt)}, ${order}`;
}

function sideOf(pair: PairDetail, which: Which, assignment: number): Side {
  return {
    heading: [[authorLabel(pair.authors[which], assignment), 'bold'], sentLine(pair, which)],
    source: pair.sources[which]?.join('\n') ?? '',
  };
}

function warningsOn({ doubt, authors, sources, isCut }: PairDetail): string[] {
  const gaps = authors.flatMap(({ username }, which) => {
    if (!sources[which]) return `The source of ${username} can no longer be read`;
    return isCut[which] ? `Only the beginning of the source of ${username} was compared` : [];
  });
  return doubt ? [doubt, ...gaps] : gaps;
}

/** Two students' sources with their shared parts. The one that was sent first is on the left. */
export class SimilarPairScreen extends SourcesScreen<PairDetail> {
  protected readonly partName = 'part';
  readonly panes = [this.sources];

  /** The cursor of `pairs` is on this pair, and moves along to the others. */
  constructor(
    context: Context,
    private readonly assignment: number,
    private pair: string,
    private readonly pairs?: List<PairView, SimilarView>,
  ) {
    super(context, detailOf(assignment, pair));
  }

  get title(): string {
    const { body } = this;
    if (!body) return 'Similar pair';
    const [left, right] = inOrderOfTime(body);
    return `${percentOf(body.similarity)} similar: ${body.problem}, submissions ${left.submission} and ${right.submission}`;
  }

  protected textsOf(pair: PairDetail): undefined[] {
    this.sources.compare(this.#comparisonOf(pair));
    return [];
  }

  subject(): Subject {
    return { problemId: this.body?.problemId };
  }

  override actions(): Action[] {
    return [lookedAtAction(this.context, this.assignment, this.body ? [this.body] : [])];
  }

  override viewKeys(): ViewKey[] {
    return [
      ...super.viewKeys(),
      {
        keys: [']', '['],
        hint: '[ ]',
        label: 'pair',
        name: 'next pair',
        help: 'Show the previous or the next pair',
        press: (key) => void this.#turn(key === ']' ? 1 : -1),
      },
      saveKey(this.context, { assignment: this.assignment, pair: this.pair }),
    ];
  }

  async #turn(step: number): Promise<void> {
    // The header says so if the daemon does not answer.
    const next = await this.pairs?.step(step).catch(() => undefined);
    if (!next || next.key === this.pair) return;
    this.pair = next.key;
    this.source = detailOf(this.assignment, next.key);
    // Until the next pair arrives, no key may act on the last one.
    this.body = undefined;
    this.sources.setText('');
    this.show();
  }

  #positionRow({ parts, lookedAt }: PairDetail, part: number): Span[] {
    const { pairs } = this;
    return [
      pairs ? `Pair ${pairs.cursor + 1} of ${pairs.total} · ` : '',
      [parts.length > 0 ? `Shared part #${part + 1} of ${parts.length}` : 'No shared part', 'notice'],
      ' · ',
      lookedAt ? [`✓ Looked at by ${lookedAt.by}`, 'good'] : ['Not looked at yet', 'dim'],
    ];
  }

  #comparisonOf(pair: PairDetail): Comparison {
    const left: Which = pair.submissions[0] === pair.first ? 0 : 1;
    const right: Which = left === 0 ? 1 : 0;
    // Neighbours differ in colour, so that it is clear where one part ends.
    const markOf = (lines: Mark['lines'], at: number): Mark => ({
      lines,
      label: `#${at + 1}`,
      tone: at % 2 === 0 ? 'notice' : 'accent',
    });
    return {
      preface: (part, width) => [
        this.#positionRow(pair, part),
        ...warningsOn(pair).flatMap((warning) => paragraph(warning, width, 'notice')),
      ],
      sides: [sideOf(pair, left, this.assignment), sideOf(pair, right, this.assignment)],
      parts: pair.parts.map((part, at) => [markOf(part[left], at), markOf(part[right], at)]),
    };
  }
}
