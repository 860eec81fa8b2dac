import type { Element, ElementContent, Parents, Root } from 'hast';
import { fromHtml } from 'hast-util-from-html';
import temml from 'temml';
import { DISPLAY_MATH, INLINE_MATH } from './formats.ts';
import { element, elementsIn, hasClass, text, textIn } from './tree.ts';

/** As MathJax finds them. Between single dollars it takes Pandoc's rule, so that "$5 and $10" stays text. */
const FORMULA = /(\$\$[^$]+\$\$|\\\[.+?\\\]|\\\(.+?\\\)|\$(?!\s)[^$]+(?<!\s)\$(?!\d))/s;
const LITERAL = ['code', 'pre', 'kbd', 'samp', 'tt', 'math'];
/** Nothing that could end a rule, or name a file. */
const PLAIN_STYLE = /^[\w\s:;.,#%+-]+$/;

function formulaElement(written: string): Element {
  const isDisplayed = /^(\$\$|\\\[)/.test(written);
  const marks = isDisplayed || written.startsWith('\\') ? 2 : 1;
  return element('span', { className: [isDisplayed ? DISPLAY_MATH : INLINE_MATH] }, text(written.slice(marks, -marks)));
}

/** For a statement in HTML, whose formulas are plain text. */
export function markFormulas(parent: Parents): void {
  parent.children = (parent.children as ElementContent[]).flatMap((child): ElementContent[] => {
    if (child.type === 'element' && !LITERAL.includes(child.tagName)) markFormulas(child);
    if (child.type !== 'text') return [child];
    return child.value.split(FORMULA).map((part, at) => (at % 2 ? formulaElement(part) : text(part)));
  });
}

function toMathMl(formula: string, displayMode: boolean, macros: Record<string, string>): ElementContent[] {
  try {
    const markup = temml.renderToString(formula, { displayMode, macros, throwOnError: true, maxSize: [20, 300] });
    return fromHtml(markup, { fragment: true }).children as ElementContent[];
  } catch {
    // A student can still read the TeX.
    return [element('code', {}, text(formula))];
  }
}

/** Turns each marked formula into MathML. Returns their style sheet, since the content policy allows no style attribute. */
export function typesetFormulas(tree: Root): string {
  const macros = {};
  const styles: string[] = [];
  const formulas = elementsIn(tree).filter((each) => hasClass(each, INLINE_MATH) || hasClass(each, DISPLAY_MATH));
  for (const formula of formulas) {
    formula.children = toMathMl(textIn(formula), hasClass(formula, DISPLAY_MATH), macros);
    // A wide one scrolls, which the keyboard must reach.
    if (hasClass(formula, DISPLAY_MATH)) formula.properties.tabIndex = 0;
    for (const { properties } of elementsIn(formula)) {
      const style = String(properties.style ?? '');
      // A label becomes an id, which could hide one of the page's own.
      Object.assign(properties, { style: undefined, id: undefined });
      if (!PLAIN_STYLE.test(style)) continue;
      if (!styles.includes(style)) styles.push(style);
      properties.className = [...[properties.className ?? []].flat().map(String), `m${styles.indexOf(style)}`];
    }
  }
  return styles.map((style, at) => `.statement .m${at}{${style}}`).join('');
}
