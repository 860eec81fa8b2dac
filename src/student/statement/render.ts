import type { Root } from 'hast';
import { fromHtml } from 'hast-util-from-html';
import { defaultSchema, type Schema, sanitize } from 'hast-util-sanitize';
import { toHtml } from 'hast-util-to-html';
import { fold } from '../../support/text.ts';
import { DISPLAY_MATH, INLINE_MATH, markdownToHtml } from './formats.ts';
import { markFormulas, typesetFormulas } from './formulas.ts';
import { type FileUrls, resolveLinks } from './links.ts';
import { elementsIn, textIn } from './tree.ts';

export interface Statement {
  format: 'md' | 'html' | 'tex';
  text: string;
  /** The problem's name, which the page already shows. */
  title: string;
  files: FileUrls;
}

export interface Rendered {
  markup: string;
  css: string;
}

const MATH_ML =
  'math semantics mrow mi mn mo ms mtext mspace mstyle msub msup msubsup munder mover munderover mfrac msqrt mroot mtable mtr mtd';
const CLASSES: ['className', ...string[]] = ['className', INLINE_MATH, DISPLAY_MATH, 'texttt', 'center'];

/** GitHub's rules, less forms and whatever loads a file or takes the keyboard. */
const SCHEMA: Schema = {
  ...defaultSchema,
  tagNames: [
    ...(defaultSchema.tagNames ?? []).filter((name) => !['input', 'picture', 'source'].includes(name)),
    ...`u font small mark abbr center caption figure figcaption ${MATH_ML}`.split(' '),
  ],
  attributes: {
    '*': ['id', 'lang', 'dir', 'title', 'align', 'colSpan', 'rowSpan'],
    a: ['href', 'name'],
    img: ['src', 'alt', 'width'],
    ol: ['start', 'type'],
    details: ['open'],
    math: ['display'],
    span: [CLASSES],
    div: [CLASSES],
  },
  protocols: { href: ['http', 'https', 'mailto'], src: ['http', 'https', 'data'] },
  strip: ['script', 'style', 'title', 'textarea', 'select', 'iframe', 'noembed', 'noframes', 'annotation'],
};

async function htmlOf({ format, text }: Statement): Promise<string> {
  if (format === 'tex') return (await import('./latex.ts')).latexToHtml(text);
  return format === 'md' ? markdownToHtml(text, [SCHEMA.tagNames ?? [], SCHEMA.strip ?? []].flat()) : text;
}

/** Markdown aligns a table's columns with a style, which the sanitiser drops. */
function keepAlignment(tree: Root): void {
  for (const { properties } of elementsIn(tree))
    properties.align ??= /text-align: *(left|center|right)/.exec(String(properties.style))?.[1];
}

/** The page has the only h1. */
function lowerHeadings(tree: Root, title: string): void {
  const first = tree.children.find((child) => child.type === 'element');
  if (first && /^h\d$/.test(first.tagName) && fold(textIn(first).trim()) === fold(title))
    tree.children.splice(tree.children.indexOf(first), 1);
  const headings = elementsIn(tree).filter(({ tagName }) => /^h\d$/.test(tagName));
  const levels = [...new Set(headings.map(({ tagName }) => tagName))].sort();
  for (const heading of headings) heading.tagName = `h${Math.min(6, 2 + levels.indexOf(heading.tagName))}`;
}

/** Runs in the rendering thread, since nothing bounds its time. */
export async function renderStatement(statement: Statement): Promise<Rendered> {
  const unsafe = fromHtml(await htmlOf(statement), { fragment: true });
  keepAlignment(unsafe);
  const tree = sanitize(unsafe, SCHEMA) as Root;
  resolveLinks(tree, statement.files);
  lowerHeadings(tree, statement.title);
  if (statement.format === 'html') markFormulas(tree);
  const css = typesetFormulas(tree);
  return { markup: toHtml(tree), css };
}
