import { Pager } from '../model/pager.ts';
import type { PanesScreen } from '../model/screen.ts';

const KEYS = `Moving
  1-8, Tab      Screens                 ↑ ↓ j k     A row
  Enter         Details                 PgUp PgDn   A page
  Esc           Back                    g G         First, last
  /             Filter                  Space       Mark a row
  q, Ctrl-C     Quit                    a           All alerts, in full
On the marked rows, or else the selected one
  u  Unlock     Throw away its run, and let it wait again
  f  Force      Start it now, past the limit
  d  Remove     Take it out of the queue unjudged
  r  Retry      A set-aside item or a failed job; in History, rejudge
On the whole queue
  E  Empty      Remove all that waits and matches the filter
  z  Undo       Put back what was last emptied or removed
  w  Work       Resume, and take back the items of dead workers
  p  Pause      Or resume. On Schedules: that schedule
  + -  Limit    How many are judged at once
States
  STUCK         Its holder has gone silent, and it takes up a slot: u
  HELD          A fault of the judge, not the student; it is tried again
  SET ASIDE     The fault went on too long. Mend the cause, then r`;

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
