-- Recorded apart from job-additions/, so that programs that have release 0.2.0 can still dispatch.
-- A waiting job's `wake_at` is now when it became due, or NULL if it was given back and goes first.
-- `parked_name` is now set while a job is in its limit's line, whether or not it is parked.
-- `next_id` now stays once the job has been counted there, and `link` may have `isBroken`.
CREATE INDEX {{ORDER_INDEX}} ON {{JOBS}} (state, place, wake_at, id);
-- The index on (state, place, id) would only slow each write. SQLite cannot drop it.
{{DROP_FIRST_INDEX}};
