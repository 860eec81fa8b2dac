/** How often a daemon looks for work and how long it waits, in milliseconds. They are no settings: only tests hand in other values. */
export const TIMINGS = {
  /** While a class is at work. */
  queuePollMs: 20,
  /** While jobs keep coming. */
  jobPollMs: 50,
  /** For job files that were missing or did not load. */
  jobCodeEveryMs: 2000,
  /** For grades that are due, and for events that wait to be dispatched. */
  eventsEveryMs: 500,
  /** For points that were changed without a mark, and for listeners that are stuck. */
  listenersEveryMs: 2000,
  /** Between two steps of the round that compares every assignment's points. */
  longestRoundRestMs: 20_000,
  /** How long a job file may keep the next ones waiting. */
  jobFileSlowMs: 1500,
  /** When a job file is given up. The time that its worker waits for the CPU does not count. */
  jobFileLoadMs: 20_000,
  latePendingEveryMs: 2000,
  /** For held items, a full disk and a lost data folder. */
  faultsEveryMs: 3000,
  problemHealthEveryMs: 2000,
  solutionsEveryMs: 1000,
  /** How long a try on the samples may keep its worker from a submission. */
  tryGraceMs: 2000,
  longWaitEveryMs: 2000,
  strandedEveryMs: 4000,
  rejudgeFilesEveryMs: 2000,
};

export type Timings = typeof TIMINGS;
