import type { Pager } from '../model/pager.ts';
import type { PanesScreen } from '../model/screen.ts';

/** A screen whose text never changes. */
export function textScreen(title: string, pager: Pager, text: string): PanesScreen {
  pager.setText(text);
  return {
    title,
    panes: [pager],
    focus: 0,
    heading: () => [],
    show() {},
    hide() {},
    actions: () => [],
    viewKeys: () => [],
  };
}
