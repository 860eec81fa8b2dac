-- Points that staff have given a student for a problem. They count in place of the final's.
CREATE TABLE IF NOT EXISTS wq_hand_grades (
  assignment_id bigint NOT NULL,
  user_id bigint NOT NULL,
  problem_id bigint NOT NULL,
  points double NOT NULL,
  comment text NOT NULL,
  PRIMARY KEY (assignment_id, user_id, problem_id)
) {{TABLE_OPTIONS}};
