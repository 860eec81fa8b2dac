import { formatAge } from '../support/durations.ts';
import { countOf } from '../support/text.ts';

export interface ProblemLoad {
  id: number;
  /** New submissions that have no result yet. */
  items: number;
  /** What one has lately taken to judge. */
  costMs: number;
}

export interface Load {
  daemons: { hostId: string; ownSlots: number | null; cores?: number }[];
  slots: number;
  /** Nothing runs, and nothing has lately finished. */
  isIdle: boolean;
  problems: ProblemLoad[];
}

/** An ordinary submission takes about a second. */
const COSTLY_MS = 10_000;

function aboutSlots({ daemons, slots }: Load): string {
  // Daemons on one host share its cores. One that reports none is taken to have none to spare.
  const byHost = new Map(daemons.map(({ hostId, cores }) => [hostId, cores ?? 0]));
  const cores = [...byHost.values()].reduce((sum, count) => sum + count, 0);
  if (slots >= cores) return 'Every core has a slot, so more slots would not help; add cores or another host';
  const spare = `Judging has ${countOf(slots, 'slot')} for ${cores} cores`;
  // Among several daemons, "wecode limit" would give the whole count to the one that answers.
  const needsOwnSlots = daemons.length > 1 && daemons.some(({ ownSlots }) => ownSlots !== null);
  return needsOwnSlots
    ? `${spare}; set WECODE_WORKERS on each host to its number of cores`
    : `${spare}; run "wecode limit ${cores}"`;
}

/** Names a problem only by its id, since the alert is also for those who may not read that problem. */
function aboutCostlyProblem({ problems }: Load): string | undefined {
  const workOf = ({ items, costMs }: ProblemLoad): number => items * costMs;
  const total = problems.reduce((sum, problem) => sum + workOf(problem), 0);
  const costly = problems.find((problem) => problem.costMs >= COSTLY_MS && workOf(problem) > total / 2);
  if (!costly) return undefined;
  const pause = problems.length > 1 ? `, or let the others go first with "wecode problem pause ${costly.id}"` : '';
  return `Problem ${costly.id} takes ${formatAge(costly.costMs)} for each submission; lower its time limit${pause}`;
}

/** What would shorten a long wait. */
export function adviceOn(load: Load): string {
  if (load.isIdle) return 'Slots are free, but no daemon takes the work; run "wecode doctor" and read the journal';
  return [aboutSlots(load), aboutCostlyProblem(load)].filter(Boolean).join('. ');
}
