import { isUtf8 } from 'node:buffer';
import type { MyProblem } from '../../control/api/students.ts';
import { decodeAs, toCleanBytes } from '../../support/text.ts';
import { type Content, Html, html } from '../html.ts';
import { filePath } from '../paths.ts';
import { Renderer } from '../statement/renderer.ts';
import type { Visit } from '../visit.ts';

/** The best first. A PDF shows all that its LaTeX means, and we show only the usual commands. */
const FORMATS = { md: 'Markdown', html: 'HTML', pdf: 'PDF', tex: 'LaTeX', txt: 'text' };
type Format = keyof typeof FORMATS;

interface Edition {
  name: string;
  content: string | null;
  format: Format;
  language: string | undefined;
}

const renderer = new Renderer();

/** Word saves HTML in an old code page, which it names. */
function textOf(content: string): string {
  const bytes = toCleanBytes(Buffer.from(content, 'base64'));
  const named = /charset=["']?(windows-125\d|iso-8859-[1-9])\b/i.exec(bytes.toString('latin1', 0, 2048))?.[1];
  return named && !isUtf8(bytes) ? decodeAs(named, bytes) : bytes.toString();
}

const isDamaged = ({ format, content }: Edition): boolean =>
  format !== 'pdf' && textOf(content ?? '').includes('\ufffd');

function editionsOf({ statements }: MyProblem): Edition[] {
  const editions = statements.map(({ name, content }) => {
    const [, ...endings] = name.toLowerCase().split('.');
    return { name, content, format: endings.pop() as Format, language: endings[0] };
  });
  const rank = ({ format }: Edition): number => Object.keys(FORMATS).indexOf(format);
  return editions
    .filter(({ content, format }) => content === null || format === 'pdf' || textOf(content).trim())
    .sort((a, b) => rank(a) - rank(b));
}

/** The one that the student asked for, or else the first in a language of their browser. */
function choose(editions: Edition[], { request }: Visit): Edition | undefined {
  const spoken = request.headers['accept-language']?.toLowerCase().match(/(?<=^|, ?)[a-z]+/g) ?? [];
  const inLanguage = (wanted: string | undefined): Edition | undefined =>
    editions.find(({ language }) => language?.split('-')[0] === wanted);
  const asked = editions.find(({ name }) => name === request.query.statement);
  return asked ?? [...spoken, undefined, 'en'].map(inLanguage).find(Boolean) ?? editions[0];
}

function labelOf({ language, format }: Edition, editions: Edition[]): string {
  const name = language ? new Intl.DisplayNames([language, 'en'], { type: 'language' }).of(language) : 'Original';
  const peers = editions.filter((other) => other.language === language).length;
  if (peers === editions.length) return FORMATS[format];
  return peers > 1 ? `${name} (${FORMATS[format]})` : `${name}`;
}

function switcher(editions: Edition[], shown: Edition, path: string): Content {
  const links = editions
    .toSorted((a, b) => (a.language ?? '').localeCompare(b.language ?? ''))
    .map(
      (each) =>
        html`<a href="${path}?statement=${encodeURIComponent(each.name)}"${each === shown && html` aria-current="true"`}>${labelOf(each, editions)}</a>`,
    );
  return editions.length > 1 && html`<nav class="editions" aria-label="Versions of the statement">${links}</nav>`;
}

async function bodyOf(
  { name, content, format }: Edition,
  problem: MyProblem,
  path: string,
): Promise<{ body: Content; css?: string }> {
  const url = filePath(path, name);
  if (format === 'pdf')
    return {
      body: html`<p><a href="${url}">Open the statement (PDF)</a></p><iframe src="${url}#navpanes=0&amp;view=FitH" title="The statement" loading="lazy"></iframe>`,
    };
  if (content === null)
    return { body: html`<p>The statement is too large to show. <a href="${url}">Download it</a></p>` };
  const text = textOf(content);
  const plain = html`<div class="plain-text">${text}</div>`;
  if (format === 'txt') return { body: plain };
  const files = [...(problem.images ?? []), ...problem.samples].map((file): [string, string] => [
    file.name,
    filePath(path, file.name),
  ]);
  const rendered = await renderer.render({ format, text, title: problem.name, files });
  if (rendered) return { body: new Html(rendered.markup), css: rendered.css };
  return {
    body: [html`<p class="notice note">This statement could not be formatted, so here is its text.</p>`, plain],
  };
}

export async function statementOf(
  visit: Visit,
  problem: MyProblem,
  path: string,
): Promise<{ section: Html; css?: string }> {
  const editions = editionsOf(problem);
  const shown = choose(editions, visit);
  if (!shown) return { section: html`<p class="quiet">This problem has no statement here.</p>` };
  const { body, css } = await bodyOf(shown, problem, path);
  const warning =
    isDamaged(shown) &&
    html`<p class="notice warn">Some letters are lost, since this statement was not saved as UTF-8. Please tell your instructor.</p>`;
  const language = shown.language && html` lang="${shown.language}"`;
  return {
    section: html`${switcher(editions, shown, path)}${warning}<div class="statement" dir="auto"${language}>${body}</div>`,
    css,
  };
}
