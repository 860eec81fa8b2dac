/**
 * What BullMQ, Laravel, Graphile Worker, Sidekiq and pg-boss call our options and methods. Each row has the names, in
 * lower case and without underscores, then ours, and then the cure if our name alone does not say enough.
 */
const OTHER_NAMES: [names: RegExp, ours: string, cure?: string][] = [
  [/^(max)?(attempts|retries|tries|exceptions)$|^retry(limit|count|until)?$/, 'tries'],
  [/^(retry)?backoff$|^(sidekiq)?retry(delay|after|in)$/, 'delayBeforeRetry'],
  [/^timeouts?(ms|seconds|limit|in)$|^(timelimit|maxduration|lockduration)$/, 'timeout'],
  [/^memorys?(mb|limit)$|^maxmemory$/, 'memory'],
  [/^delays?(ms|seconds|in)$|^(runat|startafter)$/, 'delay'],
  [/^expires?(ms|seconds|in|inseconds|at|after)$|^ttl$/, 'expire'],
  [/^(jobid|jobkey|uniqueid|uniquekey|uniquefor|singleton|singletonkey|deduplication|shouldbeunique)$/, 'unique'],
  [/^(jobkeymode|onconflict)$/, 'onDuplicate'],
  [/^debounce$/, 'onDuplicate', `write "onDuplicate = 'debounce'", with unique and delay`],
  [/^holdlimit$/, '', 'throw new RetryLater(seconds, { holdLimit: true })'],
  [/^(limiter|ratelimiter|ratelimited|throttle)$/, 'rateLimit', 'write "rateLimit = { max, seconds }"'],
  [/^middlewares?$/, 'rateLimit', 'for a limit, write "rateLimit" or "concurrency"'],
  [/^(maxconcurren(t|cy)|concurrencylimit|withoutoverlapping)$/, 'concurrency'],
  [/^(groupkey|groupid|concurrencykey|ratelimitkey)$/, 'limitKey'],
  [/^(ordered|fifo|serial|sequential|keeporder)$/, 'inOrder'],
  [/^(listens?|listensfor|events?|subscribes?(to)?|triggers?)$/, 'listensTo'],
  [/^(queue|queuename|onqueue|onconnection)$/, 'connection', 'write "connection" or "priority"'],
  [/^(repeat|cron|crontab|every|interval)$/, 'schedule', 'write a method schedule()'],
  [/^(on|after|handle)(fail|failed|failure|error)$|^(fail|failure|(sidekiq)?retriesexhausted)$/, 'failed'],
  [/^(on|after)(complete|completed|success|done|perform|handle)$|^completed$/, '', 'call it at the end of handle()'],
  [/^(on|before)(start|active|perform|handle)$/, '', 'call it at the start of handle()'],
  [/^(default)?(job|sidekiq)?(options|opts)$/, '', 'write each option as a field of its own'],
  [/^(removeon(complete|fail)|lifo|failontimeout|aftercommit)$/, '', 'there is no such option, so remove it'],
];

/** `ours` is empty if we have nothing like it. */
export function otherNameOf(member: string): { ours: string; cure: string } | undefined {
  const plain = member.toLowerCase().replaceAll('_', '');
  const row = OTHER_NAMES.find(([names]) => names.test(plain));
  return row && { ours: row[1], cure: row[2] ?? `write "${row[1]}"` };
}
