import type { Element, Root } from 'hast';
import { element, elementsIn, text } from './tree.ts';

/** The address of each of a problem's public files, by its name. */
export type FileUrls = [name: string, url: string][];

const ELSEWHERE = /^(https?:|mailto:|\/\/)/i;
const lastPart = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** LaTeX may leave out the ending, a package's images have lost their folder, and Windows ignores letter case. */
function urlOf(written: string, files: FileUrls): string | undefined {
  // Unlike decodeURIComponent, this leaves a stray % as it is.
  const decoded = new URLSearchParams(`path=${written.replaceAll('+', '%2B')}`).get('path') ?? '';
  const path = decoded.replaceAll('\\', '/').replace(/^\.\//, '');
  const named = [path, lastPart(path)].flatMap((wanted) => [
    ...files.filter(([name]) => name === wanted),
    ...files.filter(([name]) => name.toLowerCase() === wanted.toLowerCase()),
    ...files.filter(([name]) => name.replace(/\.(png|jpe?g|svg)$/i, '') === wanted),
    ...files.filter(([name]) => name === `${wanted}.pdf`),
  ]);
  return named[0]?.[1];
}

/** An image that the page may not load becomes a link, or a note that it is missing. */
function resolveImage(image: Element, files: FileUrls): void {
  const written = String(image.properties.src ?? '');
  const own = ELSEWHERE.test(written) ? undefined : urlOf(written, files);
  const description = String(image.properties.alt || lastPart(written).slice(0, 60));
  if (written.startsWith('data:image/')) image.properties.alt ??= 'An illustration';
  else if (own && !/\.pdf$/i.test(own)) Object.assign(image.properties, { src: own, alt: description });
  else if (own || ELSEWHERE.test(written))
    Object.assign(image, element('a', { href: own ?? written }, text(`Image: ${description}`)));
  else Object.assign(image, element('em', {}, text(`(Missing image: ${description})`)));
}

function resolveLink({ properties }: Element, files: FileUrls): void {
  const written = String(properties.href ?? '');
  if (written.startsWith('#')) properties.href = `#user-content-${written.slice(1)}`;
  else if (!ELSEWHERE.test(written)) properties.href = urlOf(written, files);
}

export function resolveLinks(tree: Root, files: FileUrls): void {
  for (const each of elementsIn(tree)) {
    if (each.tagName === 'img') resolveImage(each, files);
    else if (each.tagName === 'a') resolveLink(each, files);
  }
}
