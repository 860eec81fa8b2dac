import { request } from '../../src/control/request.ts';
import { Pager } from '../model/pager.ts';
import type { Context } from '../model/screen.ts';
import { Panes } from './panes.ts';

export class ReportScreen extends Panes<{ text: string }> {
  readonly title = 'Report';
  readonly panes = [new Pager('The latest weekly report')];

  constructor(context: Context) {
    super(context, request('GET /report/latest'));
  }

  protected textsOf({ text }: { text: string }): string[] {
    return [text];
  }
}
