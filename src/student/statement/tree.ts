import type { Element, ElementContent, Parents, Properties, Text } from 'hast';

export const text = (value: string): Text => ({ type: 'text', value });

export function element(tagName: string, properties: Properties, ...children: ElementContent[]): Element {
  return { type: 'element', tagName, properties, children };
}

/** In the order of the document. */
export function elementsIn({ children }: Parents): Element[] {
  return children.flatMap((child) => (child.type === 'element' ? [child, ...elementsIn(child)] : []));
}

export function textIn({ children }: Parents): string {
  const textOf = (child: Parents['children'][number]): string => {
    if ('children' in child) return textIn(child);
    return child.type === 'text' ? child.value : '';
  };
  return children.map(textOf).join('');
}

export const hasClass = ({ properties }: Element, name: string): boolean =>
  [properties.className].flat().includes(name);
