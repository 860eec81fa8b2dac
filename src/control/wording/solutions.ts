import { formatMs } from '../../support/durations.ts';
import type { SolutionView } from '../api/solutions.ts';

// How the command line and the console put a solution into words.

export function solutionResult({ state, result }: SolutionView): string {
  if (state === 'waiting') return "Not yet judged on today's version";
  return state === 'held' ? `Cannot be judged: ${result}` : `${result}`;
}

/** Undefined unless it uses more than half of its time limit. */
export function limitAdvice({ language, neededMs, timeLimitMs, suggestedLimitMs }: SolutionView): string | undefined {
  if (neededMs === null || timeLimitMs === null || 2 * neededMs <= timeLimitMs) return undefined;
  return `It needs ${formatMs(neededMs)}, and ${language} has ${formatMs(timeLimitMs)}. ${formatMs(suggestedLimitMs)} would suit`;
}

function nextStep(problem: number, solution: SolutionView): string | undefined {
  const { language, state, neededMs, suggestedLimitMs, failedTests } = solution;
  if (state === 'waiting') return `To see its result later: wecode problem solution ${problem}`;
  const advice = limitAdvice(solution);
  if (advice) return `${advice}: wecode problem limit ${problem} ${language} --time ${suggestedLimitMs}`;
  if (failedTests.length > 0) return `To compare it with the answer: wecode problem mend ${problem} ${failedTests[0]}`;
  if (neededMs === null) return undefined;
  return `Its slowest test takes ${formatMs(neededMs)}, which suggests a limit of ${formatMs(suggestedLimitMs)}`;
}

export function solutionLines(problem: number, solution: SolutionView): string[] {
  const result = `${solution.name}: ${solutionResult(solution)}`;
  const next = nextStep(problem, solution);
  return next ? [result, next] : [result];
}
