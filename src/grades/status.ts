/** What the web app writes in `submissions.status` while a submission is queued. SQL compares them as equal. */
export const NEW_STATUS = 'pending';
export const REJUDGING_STATUS = 'PENDING';
