export type Kind = 'assignment' | 'user' | 'submission';

/**
 * The rows that are deleted with each kind, as `table.column`, in order. An assignment or a user also takes its
 * submissions along. test/course/removal-tables.test.ts fails for a table that is in neither this list nor its own.
 */
export const DELETED_WITH: Record<Kind, string[]> = {
  submission: [
    // First, since this waits for a claim that is under way. A run that has lost its item stops, and stores nothing.
    'queue_items.submission_id',
    'wq_staged_items.submission_id',
    'wq_leases.submission_id',
    'wq_holds.submission_id',
    'wq_progress.submission_id',
    'wq_turns.submission_id',
    'wq_shelved_items.submission_id',
    'wq_history.submission_id',
    'wq_records.submission_id',
    'wq_bases.submission_id',
    'wq_files_due.submission_id',
    'wq_rejudge_entries.submission_id',
    'wq_rejudge_results.submission_id',
    'wq_outbox.submission_id',
    'wq_similar_pairs.lower_id',
    'wq_similar_pairs.higher_id',
    'wq_pair_marks.lower_id',
    'wq_pair_marks.higher_id',
    'submissions.id',
  ],
  assignment: [
    'assignment_problem.assignment_id',
    'assignment_lop.assignment_id',
    'wq_extensions.assignment_id',
    'wq_class_deadlines.assignment_id',
    'wq_hand_grades.assignment_id',
    'wq_history.assignment_id',
    'wq_rejudge_finals.assignment_id',
    'wq_pair_marks.assignment_id',
    // Without its marks, a board that is being rendered is not stored.
    'wq_scoreboards_due.assignment_id',
    'scoreboards.assignment_id',
    'wq_scoreboard_sums.assignment_id',
    'assignments.id',
  ],
  user: [
    'lop_user.user_id',
    'wq_extensions.user_id',
    'wq_hand_grades.user_id',
    'wq_history.user_id',
    'wq_turns.user_id',
    'wq_rejudge_finals.user_id',
    'users.id',
  ],
};
