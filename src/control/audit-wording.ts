import type { AuditView } from './protocol.ts';

/** For each audited route, what its caller did, and what one who was refused tried to do. `$1` is a part of the path. */
const ACTIONS: [RegExp, did: string, tried: string][] = [
  [/^POST \/auth\/login$/, 'logged in', 'log in'],
  [/^POST \/auth\/logout$/, 'logged out', 'log out'],
  [/^PATCH \/auth\/user$/, 'changed their own account', 'change their own account'],
  [/^POST \/auth\/register$/, 'added a user', 'add a user'],
  [/^PATCH \/users\/([^/]+)$/, 'changed the account $1', 'change the account $1'],
  [/^PUT \/users\/(.+)\/roles\/(.+)$/, 'gave $1 the role $2', 'give $1 the role $2'],
  [/^DELETE \/users\/(.+)\/roles\/(.+)$/, 'took the role $2 from $1', 'take the role $2 from $1'],
  [/^POST \/queue\/work$/, 'started the workers', 'start the workers'],
  [/^POST \/queue\/unlock\/(.+)$/, 'unlocked item $1', 'unlock item $1'],
  [/^POST \/queue\/force\/(.+)$/, 'forced item $1 to run', 'force item $1 to run'],
  [/^POST \/queue\/empty$/, 'emptied the queue', 'empty the queue'],
  [/^POST \/queue\/remove$/, 'removed items from the queue', 'remove items from the queue'],
  [/^POST \/queue\/restore$/, 'put removed items back', 'put removed items back'],
  [/^POST \/queue\/retry$/, 'retried set-aside items', 'retry set-aside items'],
  [/^POST \/queue\/(paus|resum)e$/, '$1ed judging', '$1e judging'],
  [/^POST \/queue\/takeover$/, 'took judging over from PHP', 'take judging over from PHP'],
  [/^POST \/queue\/handback$/, 'handed judging back to PHP', 'hand judging back to PHP'],
  [/^POST \/queue\/limit$/, 'changed the limit', 'change the limit'],
  [/^POST \/submissions$/, 'submitted a program', 'submit a program'],
  [/^POST \/submissions\/rejudge$/, 'began a rejudge', 'begin a rejudge'],
  [/^POST \/submissions\/requeue$/, 'queued stranded submissions', 'queue stranded submissions'],
  [/^POST \/rejudges$/, 'staged a rejudge', 'stage a rejudge'],
  [/^POST \/rejudges\/(.+)\/apply$/, 'applied rejudge $1', 'apply rejudge $1'],
  [/^POST \/rejudges\/(.+)\/undo$/, 'undid rejudge $1', 'undo rejudge $1'],
  [/^POST \/rejudges\/(.+)\/cancel$/, 'cancelled rejudge $1', 'cancel rejudge $1'],
  [/^POST \/problems$/, 'added a problem', 'add a problem'],
  [/^DELETE \/problems\/uploads\/.*$/, 'gave up an upload', 'give up an upload'],
  [/^\w+ \/problems\/uploads.*$/, "uploaded a problem's files", "upload a problem's files"],
  [/^PUT \/problems\/(\d+)\/files$/, 'wrote files of problem $1', 'write files of problem $1'],
  [/^POST \/problems\/(.+)\/(paus|resum)e$/, '$2ed problem $1', '$2e problem $1'],
  [
    /^PUT \/problems\/(.+)\/tests\/(.+)\/answer$/,
    'replaced the answer of test $2 of problem $1',
    'replace the answer of test $2 of problem $1',
  ],
  [
    /^POST \/problems\/(.+)\/tests\/(.+)\/restore$/,
    'put back the answer of test $2 of problem $1',
    'put back the answer of test $2 of problem $1',
  ],
  [/^POST \/assignments$/, 'added an assignment', 'add an assignment'],
  [/^POST \/alerts\/dismiss$/, 'dismissed an alert', 'dismiss an alert'],
  [/^POST \/alerts\/test$/, 'sent a test alert', 'send a test alert'],
  [/^POST \/jobs$/, 'dispatched a job', 'dispatch a job'],
  [/^POST \/jobs\/retry-failed$/, 'retried failed jobs', 'retry failed jobs'],
  [/^POST \/jobs\/remove-failed$/, 'deleted failed jobs', 'delete failed jobs'],
  [/^POST \/job-classes\/(.+)\/(paus|resum)e$/, '$2ed the class $1', '$2e the class $1'],
  [/^POST \/jobs\/empty$/, 'deleted jobs', 'delete jobs'],
  [/^POST \/jobs\/.+\/(.+)\/retry$/, 'retried job $1', 'retry job $1'],
  [/^POST \/jobs\/.+\/(.+)\/unlock$/, 'unlocked job $1', 'unlock job $1'],
  [/^POST \/jobs\/.+\/(.+)\/force$/, 'forced job $1 to run', 'force job $1 to run'],
  [/^POST \/jobs\/.+\/(.+)\/remove$/, 'deleted job $1', 'delete job $1'],
  [/^POST \/schedules\/(.+)\/run$/, 'ran $1 ahead of its schedule', 'run $1 ahead of its schedule'],
  [/^POST \/schedules\/(.+)\/(paus|resum)e$/, '$2ed the schedule of $1', '$2e the schedule of $1'],
  // A route of the config file.
  [/^(.*)$/s, 'called $1', 'call $1'],
];

/** Like `an paused problem 3`, or `an tried to empty the queue`. */
export function auditSentence({ actor, action, status }: Pick<AuditView, 'actor' | 'action' | 'status'>): string {
  const [route, did, tried] = ACTIONS.find(([pattern]) => pattern.test(action)) as (typeof ACTIONS)[number];
  return `${actor} ${action.replace(route, status < 400 ? did : `tried to ${tried}`)}`;
}
