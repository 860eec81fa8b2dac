import { tex } from '@mdit/plugin-tex';
import MarkdownIt from 'markdown-it';
import { escapeHtml } from '../../support/text.ts';

// Each format becomes HTML that is not yet safe. A formula is still TeX there, in an element of one of these classes.

export const INLINE_MATH = 'inline-math';
export const DISPLAY_MATH = 'display-math';

export function markdownToHtml(text: string): string {
  const render = (formula: string, isDisplayed: boolean): string =>
    `<span class="${isDisplayed ? DISPLAY_MATH : INLINE_MATH}">${escapeHtml(formula)}</span>`;
  return new MarkdownIt({ html: true }).use(tex, { delimiters: 'all', mathFence: true, render }).render(text);
}
