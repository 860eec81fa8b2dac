/** What `handle` gets for 'grade.changed'. It holds no points, since they may change again before the job runs. */
export interface GradeChanged {
  /** The assignment's id. */
  assignment: number;
  /** The problem's id. */
  problem: number;
  username: string;
}

/** What `handle` gets for 'submission.judged'. In the practice area, `assignment` is 0. */
export interface SubmissionJudged extends GradeChanged {
  /** The submission's id. */
  submission: number;
}
