import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Reply } from '../router/reply.ts';
import { type Content, Html, html } from './html.ts';
import { HOME, LOGOUT, PASSWORD, SUBMISSIONS } from './paths.ts';
import { FORM_TOKEN, type Visit } from './visit.ts';

// A page holds its style and its script, and the content policy names them by their hashes. So a page takes one request,
// and looks right even while the daemon refuses all others.

interface Inlined {
  text: Html;
  hash: string;
}

const inlined = (text: string): Inlined => ({
  text: new Html(text),
  hash: `'sha256-${createHash('sha256').update(text).digest('base64')}'`,
});
const readAsset = (name: string): string => readFileSync(new URL(`./assets/${name}`, import.meta.url), 'utf8');

/** The order matters, since a later rule overrides an earlier one. */
const STYLE_SHEETS = ['base.css', 'layout.css', 'forms.css', 'code.css', 'statement.css', 'media.css'];
const STYLE = inlined(STYLE_SHEETS.map(readAsset).join(''));
const FOLLOW_SCRIPT = inlined(readAsset('follow.js'));
const HTML_TYPE = 'text/html; charset=utf-8';
const ICON = `data:image/svg+xml,${encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16"><rect width="16" height="16" rx="4" fill="#1f5fbf"/><path d="m4 8.5 3 3 5-7" fill="none" stroke="#fff" stroke-width="2"/></svg>',
)}`;

interface PageParts {
  title: string;
  main: Content;
  status?: number;
  width?: 'narrow' | 'wide';
  css?: string;
  /** The page asks for itself again: with JavaScript quietly, and without it by reloading. */
  refresh?: { seconds: number; path: string };
}

export const isPage = ({ headers }: Reply): boolean => headers['Content-Type'] === HTML_TYPE;

export const hidden = (name: string, value: string): Html =>
  html`<input type="hidden" name="${name}" value="${value}">`;
export const formToken = (visit: Visit): Html => hidden(FORM_TOKEN, visit.formToken);

/** It takes the focus, which scrolls to it and has a screen reader read it, with no script. */
export const notice = (tone: 'good' | 'bad' | 'warn' | 'note', text: Content): Html =>
  html`<p class="notice ${tone}" role="${tone === 'bad' ? 'alert' : 'status'}" tabindex="-1" autofocus>${text}</p>`;

/** A browser drops the line break that follows the tag, and would otherwise drop the text's own. */
export const preformatted = (text: string): Html => html`<pre tabindex="0">${`\n${text}`}</pre>`;

function navigation(visit: Visit): Content {
  const { user, request } = visit;
  if (!user) return undefined;
  const link = (path: string, label: string): Html =>
    html`<a href="${path}"${request.path === path && html` aria-current="page"`}>${label}</a>`;
  return html`<nav aria-label="Main">${link(HOME, 'Assignments')} ${link(SUBMISSIONS, 'Submissions')} ${link(PASSWORD, 'Password')}</nav>
<form method="post" action="${LOGOUT}">${formToken(visit)}<bdi>${String(user.display_name || user.username)}</bdi>
<button class="plain">Log out</button></form>`;
}

function policyOf(styles: Inlined[], hasScript: boolean): string {
  return [
    "default-src 'none'",
    `style-src ${styles.map(({ hash }) => hash).join(' ')}`,
    ...(hasScript ? [`script-src ${FOLLOW_SCRIPT.hash}`, "connect-src 'self'"] : []),
    "img-src 'self' data:",
    "frame-src 'self'",
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}

export function page(visit: Visit, { title, main, status = 200, width, css, refresh }: PageParts): Reply {
  const { siteName } = visit.site;
  const styles = css ? [STYLE, inlined(css)] : [STYLE];
  const { markup } = html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · ${siteName}</title>
<link rel="icon" href="${ICON}">
${styles.map(({ text }) => html`<style>${text}</style>`)}
${refresh && html`<noscript><meta http-equiv="refresh" content="${refresh.seconds}; url=${refresh.path}"></noscript>`}
</head>
<body${refresh && html` data-refresh="${refresh.seconds}"`}>
<header><a class="skip" href="#main">Skip to the content</a><div><a class="site" href="${HOME}">${siteName}</a>${navigation(visit)}</div></header>
<main id="main"${width && html` class="${width}"`}>
${main}
</main>
${refresh && html`<script type="module">${FOLLOW_SCRIPT.text}</script>`}
</body>
</html>
`;
  return new Reply(status, markup, {
    'Content-Type': HTML_TYPE,
    'Content-Security-Policy': policyOf(styles, refresh !== undefined),
    // With no-referrer, a browser would hide the origin of our own forms too.
    'Referrer-Policy': 'same-origin',
    'Cross-Origin-Opener-Policy': 'same-origin',
  });
}
