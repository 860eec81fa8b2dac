import { escapeHtml } from '../support/text.ts';

/** Markup that is safe to send as it is. */
export class Html {
  constructor(readonly markup: string) {}
}

/** Nothing is written for `false`, null and undefined, so that a part can depend on a condition. */
export type Content = Html | string | number | false | null | undefined | Content[];

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(markupOf).join('');
  return content === false || content == null ? '' : escapeHtml(String(content));
}

/** Every string in `${…}` stays text. An attribute's value must stand in double quotes. */
export function html(strings: TemplateStringsArray, ...contents: Content[]): Html {
  return new Html(strings.map((string, at) => string + markupOf(contents[at])).join(''));
}
