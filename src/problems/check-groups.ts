import { readGroups } from '../judge/problem/groups-file.ts';
import { GROUPS, type Problem, requireGroupsHeeded } from '../judge/problem/problem.ts';
import { BrokenProblem } from '../judge/types.ts';
import { type Finding, fault, faultFrom } from '../support/finding.ts';

/** Windows hides the `.txt` that Notepad adds. */
const MISNAMED = /^(groups?|test_groups?)\.ya?ml(\.txt)?$/i;

export function checkGroups(problem: Problem): Finding[] {
  const path = problem.find(GROUPS);
  if (!path) {
    const misnamed = problem.names.filter((name) => MISNAMED.test(name));
    return misnamed.map((name) =>
      fault(name, `${name} is never read, so its groups do not count`, `name it ${GROUPS}`),
    );
  }
  try {
    requireGroupsHeeded(problem, true);
    readGroups(path, problem);
    return [];
  } catch (error) {
    if (error instanceof BrokenProblem) return [faultFrom(GROUPS, error.message)];
    throw error;
  }
}
