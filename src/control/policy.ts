import type { Roles } from '../auth/roles.ts';
import type { Queryable } from '../db/database.ts';
import { identifier, list, sql } from '../db/sql.ts';
import { assignmentsOfRejudge, findRejudge } from '../grades/rejudges/progress.ts';
import {
  assignmentsOf,
  type Ids,
  includes,
  NO_SCOPE,
  practiceProblems,
  problemsIn,
  problemsMadeBy,
  problemsOnlyIn,
  type Scope,
  WHOLE_SITE,
} from '../grades/scope.ts';
import { HttpError } from '../router/reply.ts';
import { PRACTICE_ASSIGNMENT } from '../scoreboard/refresh.ts';
import type { Me } from './api/common.ts';
import { PERMISSION, type Permission } from './constants.ts';

const { view, manage, manageSite, teach } = PERMISSION;

interface PolicyParts {
  db: Queryable;
  roles: Roles;
  hasWebApp: boolean;
  /** Throws if there is no such alert. */
  findAlert: (key: string) => Promise<{ problem?: number }>;
}

/** A caller, with the scope that an operation's `allow` has granted. */
export interface Access {
  me: Policy;
  scope: Scope;
}

const TO_READ = 'To read it, ask an admin for that class or for the viewer role';
const TO_CHANGE = { status: 403, cure: "Only an admin, or that class's head instructor, may change it" };
const TO_REVIEW = { status: 403, cure: 'Only an admin, or those who teach that class, may do this' };
const TO_ASSIGN = { status: 403, cure: 'Ask an admin to add it to your assignment' };

interface Refusal {
  status: number;
  cure: string;
}

const anotherClass = (what: string, { status, cure }: Refusal): HttpError =>
  new HttpError(status, `${what} is another class's. ${cure}`);

export const withheldBecause = (submission: number): string =>
  `Submission ${submission} is another class's. ${TO_READ}`;

/**
 * Who may read and change what, for one request. docs/security.md has the table. A method whose name begins with `may`
 * throws a refusal, or returns the scope to which the handler must keep.
 */
export class Policy {
  constructor(
    readonly account: Me,
    private readonly parts: PolicyParts,
  ) {}

  has(permission: string): boolean {
    return this.account.permissions.includes(permission);
  }

  async readable(): Promise<Scope> {
    const { db, hasWebApp } = this.parts;
    if (this.#hasEverywhere(view)) return WHOLE_SITE;
    const { assignments, problems } = await this.#taught();
    if (!this.has(view)) return { assignments, problems };
    // Without the web app every problem is marked for practice, and nobody chose that.
    const practice = hasWebApp ? await practiceProblems(db) : [];
    return { assignments: [...assignments, PRACTICE_ASSIGNMENT], problems: [...problems, ...practice] };
  }

  async mayRead(
    subject: { assignment: number } | { problem: number } | { rejudge: number } | { testsOf: number },
  ): Promise<Scope> {
    const scope = await this.readable();
    if (scope === WHOLE_SITE) return scope;
    // Those who do not see the queue get 404 for whatever they may not read, as students do.
    const refusal = { status: this.has(view) ? 403 : 404, cure: TO_READ };
    if ('assignment' in subject) await this.#require('Assignment', subject.assignment, scope.assignments, refusal);
    else if ('problem' in subject) await this.#require('Problem', subject.problem, scope.problems, refusal);
    else if ('testsOf' in subject) await this.#requireSubmission(subject.testsOf, scope, refusal);
    else if (!(await this.#rejudged(subject.rejudge)).some((id) => includes(scope.assignments, id)))
      throw anotherClass(`Rejudge ${subject.rejudge}`, refusal);
    return scope;
  }

  /** An author who may not read the problem's tests gets `NO_SCOPE`, and with that only the samples. */
  async mayReadTests(submission: number): Promise<Scope> {
    try {
      return await this.mayRead({ testsOf: submission });
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      const isAuthor = await this.parts.db.first(
        sql`SELECT 1 FROM submissions WHERE id = ${submission} AND user_id = ${this.account.id ?? null}`,
      );
      if (isAuthor) return NO_SCOPE;
      throw this.has(view) || this.has(teach) ? error : new HttpError(404, `There is no submission ${submission}`);
    }
  }

  async mayReadAll(assignments: number[]): Promise<Scope> {
    for (const assignment of assignments) await this.mayRead({ assignment });
    return this.readable();
  }

  /** Comparing programs and marking pairs change no grade, so all who teach the assignment may. A viewer only reads. */
  async mayReview(assignment: number, others: number[] = []): Promise<Scope> {
    if (!this.#mayChangeEverywhere(manageSite))
      await this.#require('Assignment', assignment, (await this.#taught()).assignments, TO_REVIEW);
    return this.mayReadAll([assignment, ...others]);
  }

  async mayChange(
    subject:
      | { assignment: number }
      | { problem: number }
      | { rejudge: number }
      | { alert: string }
      | { submission: number },
  ): Promise<Scope> {
    const scope = await this.#changeable('rejudge' in subject || 'alert' in subject ? manage : manageSite);
    if (scope === WHOLE_SITE) return scope;
    if ('assignment' in subject) await this.#require('Assignment', subject.assignment, scope.assignments, TO_CHANGE);
    else if ('rejudge' in subject) await this.#requireRejudge(subject.rejudge, scope);
    else if ('submission' in subject) await this.#requireSubmission(subject.submission, scope, TO_CHANGE);
    else {
      const { problem } = 'alert' in subject ? await this.parts.findAlert(subject.alert) : subject;
      if (problem !== undefined) await this.#requireProblem(problem, scope);
    }
    return scope;
  }

  /** The message with which a change of the problem would be refused, or null. */
  whyReadOnly(problem: number): Promise<string | null> {
    return this.mayChange({ problem }).then(
      () => null,
      (error: unknown) => (error instanceof HttpError ? error.message : Promise.reject(error)),
    );
  }

  /** What is named by its id must be the caller's. A problem or a user selects only the caller's part of their work. */
  async mayRejudge(selection: { assignment?: number; submission?: number; submissions?: number[] }): Promise<Scope> {
    const { assignment, submission, submissions = [] } = selection;
    const scope = await this.#changeable(manage);
    if (scope.assignments === 'all') return scope;
    if (assignment !== undefined) await this.#require('Assignment', assignment, scope.assignments, TO_CHANGE);
    const named = submission === undefined ? submissions : [submission, ...submissions];
    const other = await this.parts.db.first<{ id: number }>(
      sql`SELECT id FROM submissions WHERE id IN (${list(named)}) AND assignment_id NOT IN (${list(scope.assignments)}) LIMIT 1`,
    );
    if (other) throw anotherClass(`Submission ${other.id}`, TO_CHANGE);
    return scope;
  }

  /** Pausing changes no grade, so one assignment that has the problem is enough. */
  async mayPause(problem: number): Promise<Scope> {
    const scope = await this.#changeable(manage);
    if (scope.assignments === 'all' || includes(scope.problems, problem)) return scope;
    await this.#require('Problem', problem, await problemsIn(this.parts.db, scope.assignments), TO_CHANGE);
    return scope;
  }

  /**
   * A problem in one's assignment can be read, paused and perhaps changed. So it must be one's own or one's classes'
   * already; being able to read it as a viewer is not enough.
   */
  async mayAssign(problems: { id: number }[]): Promise<Scope> {
    if (this.#mayChangeEverywhere(manageSite)) return WHOLE_SITE;
    const scope = await this.#taught();
    for (const { id } of problems) await this.#require('Problem', id, scope.problems, TO_ASSIGN);
    return scope;
  }

  /** Outside the scope that it returns, the caller submits as a student does. */
  async maySubmit({ assignment, user }: { assignment: number; user?: string }): Promise<Scope> {
    if (user !== undefined && !this.has(manageSite))
      throw new HttpError(403, 'Your role may not submit for another user');
    if (user !== undefined) return this.mayChange({ assignment });
    return this.#changeable(manageSite);
  }

  /** The part of a granted scope that is in one assignment, which the caller must be able to read. */
  async narrow(granted: Scope, within: number): Promise<Scope> {
    const { db } = this.parts;
    await this.mayRead({ assignment: within });
    if (!(await db.first(sql`SELECT 1 FROM assignments WHERE id = ${within}`)))
      throw new HttpError(404, `There is no assignment ${within}`);
    const assignments = [within].filter((id) => includes(granted.assignments, id));
    const problems = (await problemsIn(db, [within])).filter((id) => includes(granted.problems, id));
    return { assignments, problems, within };
  }

  #rolesWith(permission: Permission): string[][] {
    return this.account.roles.map((role) => this.parts.roles[role] ?? []).filter((own) => own.includes(permission));
  }

  #hasEverywhere(permission: Permission): boolean {
    return this.account.roles.includes('admin') || this.#rolesWith(permission).some((own) => !own.includes(teach));
  }

  #mayChangeEverywhere(permission: Permission): boolean {
    return this.#hasEverywhere(permission) && this.#hasEverywhere(view);
  }

  /** What the caller made or teaches. A student is a member of classes too, and gets nothing by that. */
  async #taught(): Promise<{ assignments: number[]; problems: number[] }> {
    const { id } = this.account;
    const { db } = this.parts;
    if (id === undefined || !this.has(teach)) return { assignments: [], problems: [] };
    const assignments = await assignmentsOf(db, id);
    return { assignments, problems: [...(await problemsMadeBy(db, id)), ...(await problemsIn(db, assignments))] };
  }

  async #changeable(permission: Permission): Promise<Scope> {
    const { id } = this.account;
    const { db } = this.parts;
    if (this.#mayChangeEverywhere(permission)) return WHOLE_SITE;
    if (id === undefined || !this.has(teach)) return NO_SCOPE;
    const assignments = this.has(permission) ? await assignmentsOf(db, id) : [];
    return { assignments, problems: [...(await problemsMadeBy(db, id)), ...(await problemsOnlyIn(db, assignments))] };
  }

  async #require(kind: 'Assignment' | 'Problem', id: number, allowed: Ids, refusal: Refusal): Promise<void> {
    if (includes(allowed, id)) return;
    const table = kind === 'Problem' ? 'problems' : 'assignments';
    const named = `${kind.toLowerCase()} ${id}`;
    if (!(await this.parts.db.first(sql`SELECT 1 FROM ${identifier(table)} WHERE id = ${id}`)))
      throw new HttpError(404, `There is no ${named}`);
    if ((await this.#taught())[table].includes(id)) throw new HttpError(403, `Your role may only read ${named}`);
    throw anotherClass(`${kind} ${id}`, refusal);
  }

  async #requireProblem(id: number, { assignments, problems }: Scope): Promise<void> {
    if (assignments === 'all' || includes(problems, id)) return;
    if ((await problemsIn(this.parts.db, assignments)).includes(id))
      throw new HttpError(403, `Another class uses problem ${id} too, so only its maker or an admin may change it`);
    await this.#require('Problem', id, problems, TO_CHANGE);
  }

  /** Being the author is not enough, or anyone could read another class's tests by submitting to its problem. */
  async #requireSubmission(id: number, scope: Scope, refusal: Refusal): Promise<void> {
    const row = await this.parts.db.first<{ assignment: number; problem: number }>(
      sql`SELECT assignment_id AS assignment, problem_id AS problem FROM submissions WHERE id = ${id}`,
    );
    if (!row) throw new HttpError(404, `There is no submission ${id}`);
    const isSecret =
      row.assignment === PRACTICE_ASSIGNMENT && !this.parts.hasWebApp && !includes(scope.problems, row.problem);
    if (isSecret || !includes(scope.assignments, row.assignment)) throw anotherClass(`Submission ${id}`, refusal);
  }

  async #requireRejudge(id: number, scope: Scope): Promise<void> {
    const assignments = await this.#rejudged(id);
    const own = assignments.filter((each) => includes(scope.assignments, each));
    if (own.length === 0) throw anotherClass(`Rejudge ${id}`, TO_CHANGE);
    if (own.length < assignments.length)
      throw new HttpError(403, `Rejudge ${id} covers another class too; ask an admin, or rejudge your own assignment`);
  }

  async #rejudged(id: number): Promise<number[]> {
    return assignmentsOfRejudge(this.parts.db, await findRejudge(this.parts.db, id));
  }
}
