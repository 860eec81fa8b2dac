import { currentSolutions } from '../../problems/solutions/solutions.ts';
import { suggestLimitMs } from '../../problems/solutions/wording.ts';
import type { LimitView } from '../api/mending.ts';
import { ALL_LANGUAGES } from '../constants.ts';
import type { Services } from '../services.ts';
import { healthOf, type ProblemNow } from './problem-now.ts';

const FIELDS = { time: 'timeLimitMs', memory: 'memoryLimitKb' } as const;

/** A limit that is too tight for every language comes first, in a row of its own. */
export async function listLimits(services: Services, now: ProblemNow): Promise<LimitView[]> {
  const { limits } = now.version;
  const { diagnoses } = await healthOf(services, now);
  const solutions = await currentSolutions(services.db, now.problemId);
  const viewOf = (language: string, limit: LimitView['limit'], value: number): LimitView => {
    const found = diagnoses.find((each) => each.limit === limit && (each.language ?? ALL_LANGUAGES) === language);
    const times = solutions.flatMap(({ extension, neededMs }) => (extension === language ? (neededMs ?? []) : []));
    const bySolutions = limit === 'time' && times.length > 0 ? suggestLimitMs(Math.max(...times)) : null;
    return {
      language,
      limit,
      value,
      suggested: found?.suggestedLimit ?? bySolutions,
      diagnosis: found?.message ?? null,
    };
  };
  const kinds = ['time', 'memory'] as const;
  const ofAll = kinds.map((limit) =>
    viewOf(ALL_LANGUAGES, limit, Math.min(...limits.map((own) => own[FIELDS[limit]]))),
  );
  return [
    ...ofAll.filter(({ diagnosis }) => diagnosis !== null),
    ...limits.flatMap((own) => kinds.map((limit) => viewOf(own.extension, limit, own[FIELDS[limit]]))),
  ];
}
