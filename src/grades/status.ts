import { sql } from '../db/sql.ts';

/** What the web app writes in `submissions.status` while a submission is queued. SQL compares them as equal. */
export const NEW_STATUS = 'pending';
export const REJUDGING_STATUS = 'PENDING';

/** A condition on `submissions s`. Of the two statuses above, only the second has had a result. */
export const WAS_JUDGED = sql`HEX(s.status) <> HEX(${NEW_STATUS})`;
