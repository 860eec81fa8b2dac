import { CONSOLE_KEYS, keyOfTab } from '../model/keys.ts';
import type { Link } from '../model/link.ts';
import { Pager } from '../model/pager.ts';
import { mayDo, offered, onlyTeaches } from '../model/rights.ts';
import type { Action, Context, PanesScreen, Screen, ViewKey } from '../model/screen.ts';
import { AlertsScreen } from './alerts.ts';
import { AttemptsScreen } from './attempts.ts';
import { CheckerScreen } from './checker.ts';
import { CompareScreen } from './compare.ts';
import { GradebookScreen } from './gradebook.ts';
import { GradesScreen } from './grades.ts';
import { JobScreen, JobsScreen } from './jobs.ts';
import { LimitsScreen } from './limits.ts';
import { OutdatedScreen } from './outdated.ts';
import { ProblemScreen, screenOfTest } from './problem.ts';
import { RejudgedScreen } from './rejudged.ts';
import { RejudgeScreen } from './rejudges.ts';
import { SimilarScreen } from './similar.ts';
import { SimilarPairScreen } from './similar-pair.ts';
import { siteActions } from './site-actions.ts';
import { SolutionsScreen } from './solutions.ts';
import { SubmissionScreen } from './submission.ts';
import { TestScreen } from './test.ts';
import { textScreen } from './text-screen.ts';
import { VersionsScreen } from './versions.ts';

interface HelpParts {
  context: Context;
  /** The screen on which help was asked for. */
  from: Screen;
  tabs: Screen[];
  /** Those that belong to no one screen. */
  viewKeys: ViewKey[];
}

type Section = [heading: string, screen: Screen];

const INTRODUCTION = '  Press Esc before you use a key. Space shows more; G, advice and the mouse.';

/** Laid out by hand in two columns, to leave room on the first page. */
const moving = (digits: string): string => `Moving
  ${digits.padEnd(5)}  Tab Shift-Tab  Screens         ↑ ↓ j k                  A row
  Enter                 Details         PgUp PgDn Ctrl-U Ctrl-D  A page
  Esc                   Back            g G Home End             First, last
  ?                     This help       q Ctrl-C                 Quit
  Space   Mark a row. Keys act on the marked rows, or else the selected one`;

const OPERATOR_ADVICE = `A wrong answer, input, limit or checker
  First      ! opens what the alert blames, and e edits it
  Or         t takes the students' output, s your solution's; x drops a test
  Last       r stages a rejudge, and A applies it. z undoes either step
Results that are out of date (*)
  Rejudge    ! lists them, r stages a rejudge of just those, and A applies it
  Go back    If the edit was a mistake, v lists versions, and z puts one back`;

/** Each with its meaning, and what to do about it. */
const STATES = [
  ['STUCK', 'Its holder has gone silent, and it takes up a slot', ': u'],
  ['HELD', 'A fault of the judge, not the student; it is tried again', ''],
  ['SET ASIDE', 'The fault went on too long', '. Mend the cause, then r'],
  ['PAUSED', 'Its problem is paused', ': 9, then p'],
] as const;

const OUTDATED_ADVICE = `Results that are out of date (*)
  Why        ! lists them, and v shows how the problem has changed`;

const INSTRUCTOR_ADVICE = `A student asks about a result
  First      1, then / and the student's name, then Enter
  Then       Enter opens the submission, and Enter again shows why it failed
A wrong answer, input, limit or checker
  First      ! opens what the alert blames
  Then       Tell the head instructor. e, t, x and z work on your own problems
  Last       Grades change when a head instructor or an admin rejudges
${OUTDATED_ADVICE}`;

const MOUSE = `The mouse
  The wheel scrolls. Click a row, a tab, a column's title or a key's name.
  To select text, hold Shift, or turn the mouse off with :mouse`;

const KEY_NAMES: Record<string, string> = { tab: 'Tab', backtab: 'Shift-Tab', left: '←', right: '→' };

/** These are never shown, but only asked for their keys, so their ids name nothing. */
function detailSections(context: Context): Section[] {
  const sections: Section[] = [
    ['Alerts (a)', new AlertsScreen(context)],
    ['A submission (Enter on a list of them)', new SubmissionScreen(context, 0)],
    ["A submission's test (Enter on a submission)", new TestScreen(context, 0, 0)],
    ["A student's submissions (S)", new AttemptsScreen(context, '')],
    ["Two attempts (c on a student's submissions)", new CompareScreen(context, 0, 0)],
    ['A problem (P, or Enter on Problems)', new ProblemScreen(context, 0)],
    ["A problem's test (Enter on a problem)", screenOfTest(context, 0, 0)],
    ["A problem's limits (l on a problem)", new LimitsScreen(context, 0)],
    ["A problem's checker (c on a problem)", new CheckerScreen(context, 0)],
    ["A problem's history (v on a problem)", new VersionsScreen(context, 0)],
    ["A problem's solutions (I on a problem)", new SolutionsScreen(context, 0)],
    ['Results that are out of date (! on their alert)', new OutdatedScreen(context, { problem: 0 })],
    ['A rejudge (Enter on Rejudges)', new RejudgeScreen(context, 0)],
    ['An old and a new result (Enter on a rejudge)', new RejudgedScreen(context, 0, 0)],
    ['Gradebook (v on Grades)', new GradebookScreen(context)],
    ['Similar programs (s on Scoreboard or Grades)', new SimilarScreen(context)],
    ['A similar pair (Enter on Similar programs)', new SimilarPairScreen(context, 0, '0-0')],
  ];
  if (onlyTeaches(context.link)) return sections;
  return [
    ...sections,
    ['Grades (v on Scoreboard)', new GradesScreen(context)],
    ['A list of jobs (Enter or L on Jobs)', new JobsScreen(context)],
    ['A job (Enter on a list of jobs)', new JobScreen(context, { connection: '0', id: '0', name: '' })],
  ];
}

const line = (keys: string, help: string): string => `  ${keys.padEnd(6)}  ${help}`;

/** An action with no key is listed as it is found in the palette. */
const actionLine = ({ key, label, help }: Action): string => line(key || `:${label.split(' ')[0]}`, help);

function viewKeyLine({ keys, hint, help }: ViewKey): string {
  const others = keys.map((key) => KEY_NAMES[key] ?? key).filter((name) => !hint.includes(name));
  return line(hint, others.length > 0 ? `${help} (also ${others.join(' ')})` : help);
}

function sectionLines(link: Link, [heading, screen]: Section): string[] {
  const lines = [...offered(link, screen.actions()).map(actionLine), ...screen.viewKeys().map(viewKeyLine)];
  return lines.length > 0 ? [heading, ...lines] : [];
}

function adviceFor(link: Link): string[] {
  if (onlyTeaches(link)) return [INSTRUCTOR_ADVICE];
  const mayAct = mayDo(link);
  const states = STATES.map(([state, meaning, cure]) => `  ${state.padEnd(9)}  ${meaning}${mayAct ? cure : ''}`);
  return [mayAct ? OPERATOR_ADVICE : OUTDATED_ADVICE, 'States', ...states];
}

export function helpScreen({ context, from, tabs, viewKeys }: HelpParts): PanesScreen {
  const { link } = context;
  const sections = [
    ...tabs.map((tab, at): Section => [`${tab.title} (${keyOfTab(at)})`, tab]),
    ...detailSections(context).filter(([, screen]) => !tabs.some((tab) => tab.constructor === screen.constructor)),
  ];
  const own = sections.find(([, screen]) => screen.constructor === from.constructor);
  const everywhere = offered(link, siteActions(context)).map(actionLine);
  const lines = [
    INTRODUCTION,
    ...sectionLines(link, [own?.[0] ?? from.title, from]),
    ...(everywhere.length > 0 ? ['On any screen that has no other use for the key', ...everywhere] : []),
    moving(tabs.length > 9 ? '1-9 0' : `1-${tabs.length}`),
    ...Object.entries(CONSOLE_KEYS).map(([key, help]) => line(key, help)),
    ...viewKeys.map(viewKeyLine),
    ...sections.filter((section) => section !== own).flatMap((section) => sectionLines(link, section)),
    ...adviceFor(link),
    MOUSE,
  ];
  const pager = new Pager('Keys', { toneOf: (text) => (text.startsWith(' ') ? undefined : 'key') });
  return { ...textScreen('Help', pager, lines.join('\n')), keepsToAssignment: true };
}
