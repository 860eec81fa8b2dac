import { currentSolutions } from '../../problems/solutions/solutions.ts';
import { suggestLimitMs } from '../../problems/solutions/wording.ts';
import type { LimitView } from '../api/mending.ts';
import type { Services } from '../services.ts';
import { healthOf, type ProblemNow } from './problem-now.ts';

export async function listLimits(services: Services, now: ProblemNow): Promise<LimitView[]> {
  const { diagnoses } = await healthOf(services, now);
  const solutions = await currentSolutions(services.db, now.problemId);
  return now.version.limits.flatMap(({ extension: language, timeLimitMs, memoryLimitKb }) => {
    const times = solutions.flatMap(({ extension, neededMs }) => (extension === language ? (neededMs ?? []) : []));
    const viewOf = (limit: LimitView['limit'], value: number, otherwise: number | null): LimitView => {
      const found = diagnoses.find((each) => each.limit === limit && (each.language ?? language) === language);
      return {
        language,
        limit,
        value,
        suggested: found?.suggestedLimit ?? otherwise,
        diagnosis: found?.message ?? null,
      };
    };
    return [
      viewOf('time', timeLimitMs, times.length > 0 ? suggestLimitMs(Math.max(...times)) : null),
      viewOf('memory', memoryLimitKb, null),
    ];
  });
}
