import type { ViewKey } from '../model/screen.ts';
import { TwoSources } from '../model/two-sources.ts';
import { Panes } from './panes.ts';

/** A screen whose first pane has two submissions' sources side by side. */
export abstract class SourcesScreen<Body> extends Panes<Body> {
  readonly keepsToAssignment = true;
  /** What the marked parts are. */
  protected abstract readonly partName: string;
  protected readonly sources = new TwoSources('Source');

  override viewKeys(): ViewKey[] {
    const jump: ViewKey = {
      keys: ['n', 'N'],
      hint: 'n',
      label: `next ${this.partName}`,
      help: `Jump to the next ${this.partName}, or with Shift to the one before`,
      isBound: this.focus === 0 && this.sources.partCount > 0,
      press: (key) => this.sources.jump(key === 'n' ? 1 : -1),
    };
    return [jump, ...super.viewKeys()];
  }
}
