// The rules of order that docs/jobs.md states, with no store. model.test.ts holds every store to them.

export interface Rules {
  concurrency?: number;
  rateLimit?: { max: number; seconds: number };
  inOrder?: boolean;
  onDuplicate?: 'drop' | 'replace' | 'debounce';
}

export interface ModelJob {
  name: string;
  key: string;
  arg: number;
  priority: number;
  state: 'queued' | 'parked' | 'blocked' | 'running' | 'done' | 'failed' | 'removed';
  /** 0 once it has been given back or unparked. */
  dueAt: number;
  /** Tries that failed since it was dispatched or retried, and whether any ever did. */
  attempts: number;
  hasError: boolean;
  isInLine?: boolean;
  hasUniqueKey?: boolean;
  /** The jobs that it waits for. */
  link?: { kind: 'chain' | 'batch'; jobs: ModelJob[]; isBroken?: boolean };
}

const FORCED = 9999;
const isOpen = ({ state }: ModelJob) => !['done', 'failed', 'removed'].includes(state);

export class Model {
  /** In the order of dispatch, which a stable sort keeps among equals. */
  readonly jobs: ModelJob[] = [];
  readonly #starts = new Map<ModelJob, number[]>();
  readonly #heldUntil = new Map<string, number>();

  constructor(
    private readonly rules: Record<string, Rules>,
    public now: number,
  ) {}

  /** Returns the job that will run, which for a duplicate is the earlier one. */
  dispatch(given: Pick<ModelJob, 'name' | 'key' | 'arg' | 'priority' | 'dueAt' | 'link'>): ModelJob {
    const { onDuplicate, inOrder } = this.#rulesOf(given);
    const holder = this.#holderOf(given);
    if (holder && onDuplicate !== 'drop') holder.arg = given.arg;
    if (holder && onDuplicate === 'debounce' && holder.dueAt > this.now) holder.dueAt = given.dueAt;
    if (holder) return holder;
    const job: ModelJob = {
      ...given,
      attempts: 0,
      hasError: false,
      state: given.link ? 'blocked' : 'queued',
      hasUniqueKey: Boolean(onDuplicate),
    };
    job.isInLine = this.#isLimited(job) && (inOrder || job.dueAt <= this.now);
    this.jobs.push(job);
    return job;
  }

  /** Starts the job whose turn it is, if there is one. */
  start(): ModelJob | undefined {
    for (;;) {
      this.unpark();
      const due = this.jobs.filter((job) => job.state === 'queued' && job.dueAt <= this.now);
      const [job] = due.sort((a, b) => b.priority - a.priority || a.dueAt - b.dueAt);
      if (!job) return undefined;
      job.isInLine = this.#isLimited(job);
      if (job.link?.isBroken) {
        job.link = undefined;
        this.fail(job, undefined);
      } else if (this.#waitsForOthers(job)) job.state = 'blocked';
      else if (job.isInLine && this.#nextInLine(job)[0] !== job) job.state = 'parked';
      else {
        job.state = 'running';
        job.hasUniqueKey &&= this.#rulesOf(job).onDuplicate === 'drop';
        if (job.isInLine) this.#starts.set(job, [...(this.#starts.get(job) ?? []), this.now]);
        return job;
      }
    }
  }

  giveBack(job: ModelJob, { hasStarted }: { hasStarted: boolean }): void {
    if (!hasStarted && job.isInLine) this.#starts.get(job)?.pop();
    Object.assign(job, { state: 'queued', dueAt: 0 });
  }

  queue(job: ModelJob, inMs: number): void {
    Object.assign(job, { state: 'queued', dueAt: this.now + inMs });
    job.isInLine &&= inMs === 0 || this.#rulesOf(job).inOrder;
  }

  fail(job: ModelJob, retryInMs: number | undefined): void {
    job.attempts++;
    job.hasError = true;
    if (retryInMs === undefined) this.end(job, 'failed');
    else this.queue(job, retryInMs);
  }

  holdLimit(job: ModelJob, ms: number): void {
    this.#heldUntil.set(`${job.name} ${job.key}`, this.now + ms);
  }

  end(job: ModelJob, state: 'done' | 'failed' | 'removed'): void {
    const waiter = this.jobs.find(({ link }) => link?.jobs.includes(job));
    if (state === 'removed' && waiter?.link?.kind === 'chain' && job.state !== 'done') waiter.link.isBroken = true;
    job.state = state === 'done' && this.#waitsForOthers(job) ? 'blocked' : state;
    job.isInLine = false;
    if (waiter?.state === 'blocked' && !this.#waitsForOthers(waiter)) this.queue(waiter, 0);
  }

  /** What an operator does. False if it is refused. */
  revive(job: ModelJob, how: 'retry' | 'force'): boolean {
    const states = how === 'retry' ? ['done', 'failed'] : ['queued', 'parked', 'failed'];
    if (!states.includes(job.state) || (job.hasUniqueKey && (this.#holderOf(job) ?? job) !== job)) return false;
    if (how === 'force') job.priority = FORCED;
    else job.attempts = 0;
    job.isInLine = false;
    this.queue(job, 0);
    return true;
  }

  #rulesOf({ name }: Pick<ModelJob, 'name'>): Rules {
    return this.rules[name] ?? {};
  }

  #isLimited(job: ModelJob): boolean {
    const { concurrency, rateLimit } = this.#rulesOf(job);
    return Boolean(concurrency ?? rateLimit) && job.priority !== FORCED;
  }

  #alike({ name, key }: Pick<ModelJob, 'name' | 'key'>): ModelJob[] {
    return this.jobs.filter((job) => job.name === name && job.key === key);
  }

  #holderOf(job: Pick<ModelJob, 'name' | 'key'>): ModelJob | undefined {
    return this.#alike(job).find((each) => each.hasUniqueKey && isOpen(each));
  }

  #waitsForOthers({ link }: ModelJob): boolean {
    return link?.jobs.some((job) => isOpen(job) || (link.kind === 'chain' && job.state === 'failed')) ?? false;
  }

  /** The first unstarted jobs of its line, as many as the limit has room for. */
  #nextInLine(job: ModelJob): ModelJob[] {
    const { concurrency = 99, rateLimit = { max: 99, seconds: 0 } } = this.#rulesOf(job);
    if ((this.#heldUntil.get(`${job.name} ${job.key}`) ?? 0) > this.now) return [];
    const line = this.#alike(job).filter(({ isInLine }) => isInLine);
    const unstarted = line.filter(({ state }) => state !== 'running');
    const starts = this.#alike(job).flatMap((each) => this.#starts.get(each) ?? []);
    const recent = starts.filter((at) => at > this.now - 1000 * rateLimit.seconds);
    const room = Math.min(concurrency - (line.length - unstarted.length), rateLimit.max - recent.length);
    return unstarted.sort((a, b) => b.priority - a.priority).slice(0, Math.max(0, room));
  }

  unpark(): void {
    for (const parked of this.jobs.filter(({ state }) => state === 'parked')) {
      for (const job of this.#nextInLine(parked)) {
        if (job.state !== 'parked') break;
        this.giveBack(job, { hasStarted: true });
      }
    }
  }
}
