import { type Span, spread } from '../text.ts';

/** A horizontal line with a title at its left and a remark at its right. */
export function rule(title: Span[], remark: string, width: number): Span[] {
  return spread([['─ ', 'dim'], ...title, ' '], remark ? [[` ${remark} ─`, 'dim']] : [], width, '─', 'dim');
}
