import { tex } from '@mdit/plugin-tex';
import MarkdownIt from 'markdown-it';
import { escapeHtml } from '../../support/text.ts';

// Each format becomes HTML that is not yet safe. A formula is still TeX there, in an element of one of these classes.

export const INLINE_MATH = 'inline-math';
export const DISPLAY_MATH = 'display-math';

/** A tag that is not among `knownTags` stays text, as in `vector<int>` or `Hello, <name>`. */
export function markdownToHtml(text: string, knownTags: string[]): string {
  const render = (formula: string, isDisplayed: boolean): string =>
    `<span class="${isDisplayed ? DISPLAY_MATH : INLINE_MATH}">${escapeHtml(formula)}</span>`;
  const markdown = new MarkdownIt({ html: true }).use(tex, { delimiters: 'all', mathFence: true, render });
  const escapeUnknown = (tag: string, name: string): string =>
    knownTags.includes(name.toLowerCase()) ? tag : escapeHtml(tag);
  for (const kind of ['html_inline', 'html_block'])
    markdown.renderer.rules[kind] = (tokens, at) =>
      tokens[at]?.content.replace(/<\/?([a-z][\w-]*)/gi, escapeUnknown) ?? '';
  return markdown.render(text);
}
