import { tex } from '@mdit/plugin-tex';
import MarkdownIt from 'markdown-it';
import { escapeHtml } from '../../support/text.ts';

// Each format becomes HTML that is not yet safe. A formula is still TeX there, in an element of one of these classes.

export const INLINE_MATH = 'inline-math';
export const DISPLAY_MATH = 'display-math';

const PIPE = /(?<!\\)\|/g;
const FORMULA_OR_CODE = /`[^`]+`|\$(?!\s)[^$]+(?<!\s)\$(?!\d)/g;
/** As in `a<b and b>c`. A tag that is meant as one gives its attributes values. */
const COMPARISONS = /^<\w+\s+\w[^=]*>$/;

/** A table's row drops its extra cells. Where it has some, the bars in its formulas and code do not end a cell. */
function escapeBarsInCells(text: string, markdown: MarkdownIt): string {
  const lines = text.split(/\r\n?|\n/);
  let columns = 0;
  for (const { type, map } of markdown.parse(text, {})) {
    if (type === 'table_open') columns = 0;
    if (type === 'th_open') columns++;
    if (type !== 'tr_open' || !map || columns === 0) continue;
    const row = lines[map[0]] ?? '';
    const cells = row.replace(/^[\s>]*\||\|\s*$/g, '').split(PIPE);
    if (cells.length > columns) lines[map[0]] = row.replace(FORMULA_OR_CODE, (span) => span.replace(PIPE, '\\|'));
  }
  return lines.join('\n');
}

/** A tag that is not among `knownTags` stays text, as in `vector<int>` or `Hello, <name>`. */
export function markdownToHtml(text: string, knownTags: string[]): string {
  const render = (formula: string, isDisplayed: boolean): string =>
    `<span class="${isDisplayed ? DISPLAY_MATH : INLINE_MATH}">${escapeHtml(formula)}</span>`;
  const markdown = new MarkdownIt({ html: true }).use(tex, { delimiters: 'all', mathFence: true, render });
  const escapeUnknown = (tag: string, name: string): string =>
    knownTags.includes(name.toLowerCase()) ? tag : escapeHtml(tag);
  const keepKnown = (markup: string): string => markup.replace(/<\/?([a-z][\w-]*)/gi, escapeUnknown);
  markdown.renderer.rules.html_block = (tokens, at) => keepKnown(tokens[at]?.content ?? '');
  markdown.renderer.rules.html_inline = (tokens, at) => {
    const tag = tokens[at]?.content ?? '';
    return COMPARISONS.test(tag) ? escapeHtml(tag) : keepKnown(tag);
  };
  return markdown.render(escapeBarsInCells(text, markdown));
}
