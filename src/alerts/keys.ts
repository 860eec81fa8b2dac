// An alert's key is its kind, and after a colon what it is about.

/** The second part of these is a problem's id. */
export const PROBLEM_ALERTS = /^(suspect|mended|all-fail):/;

/** Every daemon raises these from the database, so they are shown once. */
export const isSiteWide = (key: string): boolean => PROBLEM_ALERTS.test(key) || key === 'stranded';

/** While one of these alerts is raised, even if it is dismissed, judging is not healthy. */
export const STOPS_JUDGING = /^(failing|paused|handed-back|no-slots)$/;

/** While one of these alerts is raised, some students get no result or a doubtful one. */
export const SPOILS_JUDGING =
  /^(stuck|set-aside|held|stranded|silent|suspect|mended|all-fail|problem|problem-paused|php-workers|disk|data-folder|read-only)(:|$)/;
