import { formatRanges } from '../../judge/problem/groups.ts';
import { groupBy } from '../../support/group-by.ts';
import { countOf, truncate } from '../../support/text.ts';
import type { Change, How } from './changes.ts';

const MOST_LISTED_CHANGES = 20;
const MOST_RANGE_CHARACTERS = 60;

/** One edit of a limit usually changes it for every language. */
function joinLanguages(changes: Change[]): Change[] {
  const apartFromLanguage = (change: Change): string => JSON.stringify({ ...change, languageId: 0, extension: '' });
  return groupBy(changes, apartFromLanguage).flatMap(([, same]): Change[] => {
    const [first] = same;
    if (first?.part !== 'time limit' && first?.part !== 'memory limit') return same;
    return [{ ...first, extension: same.flatMap((each) => ('extension' in each ? each.extension : [])).join(', ') }];
  });
}

export function sentencesOf(all: Change[]): string[] {
  const changes = joinLanguages(all);
  const more = changes.length - MOST_LISTED_CHANGES;
  const listed = changes.slice(0, MOST_LISTED_CHANGES).map(describeChange);
  return more > 0 ? [...listed, `and ${countOf(more, 'more change')}`] : listed;
}

function verbOf(how: How, isPlural = false): string {
  if (how === 'changed') return how;
  return isPlural ? `were ${how}` : `was ${how}`;
}

/** Like `test 3's answer changed`. */
export function describeChange(change: Change): string {
  switch (change.part) {
    case 'file':
      return `${change.name} ${verbOf(change.how)}`;
    case 'language':
      return `the language ${change.extension} ${verbOf(change.how)}`;
    case 'comparison':
      return `the comparison changed from "${change.from}" to "${change.to}"`;
    case 'time limit':
    case 'memory limit': {
      const unit = change.part === 'time limit' ? 'ms' : 'KiB';
      return `the ${change.part} for ${change.extension} changed from ${change.from} to ${change.to} ${unit}`;
    }
    default: {
      const { part, how, tests, shift } = change;
      if (shift) return `test ${shift.test} ${verbOf(shift.how)} and later tests moved`;
      const numbers = truncate(formatRanges(tests), MOST_RANGE_CHARACTERS);
      const verb = verbOf(how, tests.length > 1);
      if (tests.length === 1) return part === 'test' ? `test ${numbers} ${verb}` : `test ${numbers}'s ${part} ${verb}`;
      return part === 'test' ? `tests ${numbers} ${verb}` : `the ${part}s of tests ${numbers} ${verb}`;
    }
  }
}
