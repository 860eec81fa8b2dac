import { groupBy } from '../../support/group-by.ts';
import { countOf } from '../../support/text.ts';
import { type Change, describeChange } from './changes.ts';

const MOST_LISTED_CHANGES = 20;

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
