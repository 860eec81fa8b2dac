import { Pager } from '../model/pager.ts';
import type { PanesScreen } from '../model/screen.ts';

const KEYS = `Moving
  1-9 0, Tab    Screens                 ↑ ↓ j k     A row
  Enter         Details                 PgUp PgDn   A page
  Esc           Back                    g G         First, last
  :             Find a screen or action Space       Mark a row
  /             Filter, also by field: user:an problem:3 verdict:wrong
  o O           Sort, reverse           S P         The row's student, problem
  a !           All alerts, the first   q, Ctrl-C   Quit
On the marked rows, or else the selected one
  u  Unlock     Throw away its run, and let it wait again
  f  Force      Start it now, past the limit
  d  Remove     Take it out of the queue unjudged
  r  Retry      A set-aside item or a failed job; in History, rejudge
On the whole queue
  E  Empty      Remove all that waits and matches the filter
  z  Undo       Put back what was last emptied or removed
  w  Work       Resume, and take back the items of dead workers
  p  Pause      Or resume. On Schedules and Problems: only that one
  + -  Limit    How many are judged at once
A wrong answer file
  !             Shows the students' output beside the answer
  t, e          Take their output as the answer, or edit the answer
  r, A          Stage a rejudge, then apply it. z undoes either step
States
  STUCK         Its holder has gone silent, and it takes up a slot: u
  HELD          A fault of the judge, not the student; it is tried again
  SET ASIDE     The fault went on too long. Mend the cause, then r
  PAUSED        Its problem is paused: 9, then p
The mouse
  The wheel scrolls. Click a row, a tab, a column's title or a key's name.
  To select text, hold Shift, or turn the mouse off with :mouse`;

export function helpScreen(): PanesScreen {
  const pager = new Pager('Keys', { toneOf: (line) => (line.startsWith(' ') ? undefined : 'key') });
  pager.setText(KEYS);
  return {
    title: 'Help',
    panes: [pager],
    focus: 0,
    heading: () => [],
    show() {},
    hide() {},
    actions: () => [],
    viewKeys: () => [],
  };
}
