import { isMap, isSeq, type Pair, parseDocument, type YAMLMap } from 'yaml';
import { formatRanges, type Group } from '../../judge/problem/groups.ts';
import { readGroups } from '../../judge/problem/groups-file.ts';
import { GROUPS, readBounded } from '../../judge/problem/problem.ts';
import { Conflict, messageOf } from '../../support/errors.ts';
import { toCleanBytes } from '../../support/text.ts';

/** Keys match in any letter case. */
const pairIn = (map: YAMLMap, key: string): Pair | undefined =>
  map.items.find((pair) => String(pair.key).toLowerCase() === key);

/**
 * groups.yaml with each test under its new number, and with its author's comments. A group that has no test left is
 * removed, and whoever required it requires what it did.
 */
export function renumberGroups(
  path: string,
  problem: { tests: { number: number }[] },
  numbers: Map<number, number>,
): { content: Buffer; emptied: string[] } {
  const top = readGroups(path, problem);
  const document = parseDocument(toCleanBytes(readBounded(path)).toString(), { schema: 'failsafe' });
  const emptied = new Map<string, string[]>();
  const refusal = (why: string): Conflict => new Conflict(`After the drop, ${why}. Edit ${GROUPS} first`);
  const set = (map: YAMLMap, key: string, value: string | string[]): void => {
    const pair = pairIn(map, key);
    if (pair && value.length === 0) map.items.splice(map.items.indexOf(pair), 1);
    else if (pair) map.set(pair.key, value);
  };

  /** Returns whether the group stays. */
  function renumber(node: unknown, group: Group): boolean {
    if (!isMap(node)) throw refusal(`the group ${group.name} could not be rewritten, since it is a YAML alias`);
    const requires = [...new Set(group.requires.flatMap((name) => emptied.get(name) ?? name))];
    if (group.requires.some((name) => emptied.has(name))) set(node, 'requires', requires);
    const own = group.members.flatMap((member) => (typeof member === 'number' ? (numbers.get(member) ?? []) : []));
    set(node, 'tests', formatRanges(own));
    const list = pairIn(node, 'groups')?.value;
    if (isSeq(list))
      list.items = list.items.filter((item) => {
        const name = isMap(item) ? String(pairIn(item, 'name')?.value).trim() : undefined;
        const subgroup = group.members.find((member) => typeof member !== 'number' && member.name === name);
        if (typeof subgroup !== 'object') throw refusal(`a group in ${group.name} could not be rewritten`);
        return renumber(item, subgroup);
      });
    const stays = group.tests.some((test) => numbers.has(test));
    if (!stays) emptied.set(group.name, requires);
    return stays;
  }

  renumber(document.contents, top);
  try {
    // It throws if an alias has lost its anchor.
    const content = Buffer.from(document.toString({ lineWidth: 0 }));
    readGroups(content, { tests: [...numbers.values()].map((number) => ({ number })) });
    return { content, emptied: [...emptied.keys()] };
  } catch (error) {
    throw refusal(messageOf(error));
  }
}
