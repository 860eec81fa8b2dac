import type { Keyed } from './api/common.ts';
import type { Changes } from './frames.ts';

export type Body = Record<string, unknown> & { items?: Keyed[] };

const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** A body that changes can describe: an object, whose `items`, if it has any, each have a key. */
export function isSubscribable(body: unknown): body is Body {
  if (typeof body !== 'object' || body === null || Array.isArray(body)) return false;
  return !('items' in body) || (Array.isArray(body.items) && body.items.every((item) => typeof item?.key === 'string'));
}

/** Undefined if nothing changed. A field that has gone becomes null. */
export function changesBetween(before: Body, after: Body): Changes | undefined {
  const names = Object.keys({ ...before, ...after }).filter(
    (name) => name !== 'items' && !isSame(before[name], after[name]),
  );
  const known = new Map(before.items?.map((item) => [item.key, item]));
  const items = after.items?.filter((item) => !isSame(known.get(item.key), item)) ?? [];
  const keys = after.items?.map(({ key }) => key) ?? [];
  const changes: Changes = {
    ...(names.length > 0 && { fields: Object.fromEntries(names.map((name) => [name, after[name] ?? null])) }),
    ...(items.length > 0 && { items }),
    ...(!isSame([...known.keys()], keys) && { keys }),
  };
  return Object.keys(changes).length > 0 ? changes : undefined;
}

export function applyChanges(before: Body, { fields, items, keys }: Changes): Body {
  if (!items && !keys) return { ...before, ...fields };
  const known = new Map([...(before.items ?? []), ...(items ?? [])].map((item) => [item.key, item]));
  return { ...before, ...fields, items: (keys ?? [...known.keys()]).flatMap((key) => known.get(key) ?? []) };
}
