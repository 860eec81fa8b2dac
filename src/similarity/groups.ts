import type { Program } from './findings.ts';

/** Collects the programs that pairs link, directly or through others. */
export class Groups {
  readonly #byStudent = new Map<number, { students: Set<number>; programs: Set<number> }>();

  link(...pair: [Program, Program]): void {
    const [larger, smaller] = pair
      .map(
        ({ student }) => this.#byStudent.get(student) ?? { students: new Set([student]), programs: new Set<number>() },
      )
      .sort((one, other) => other.students.size - one.students.size);
    if (!larger || !smaller) return;
    if (larger !== smaller) {
      for (const id of smaller.programs) larger.programs.add(id);
      for (const student of smaller.students) {
        larger.students.add(student);
        this.#byStudent.set(student, larger);
      }
    }
    for (const { id, student } of pair) {
      larger.programs.add(id);
      this.#byStudent.set(student, larger);
    }
  }

  /** How many students the largest group has. */
  get mostStudents(): number {
    return [...this.#byStudent.values()].reduce((most, { students }) => Math.max(most, students.size), 0);
  }

  /** Those of three students or more, the largest first. */
  list(): number[][] {
    return [...new Set(this.#byStudent.values())]
      .filter(({ students }) => students.size > 2)
      .sort((one, other) => other.students.size - one.students.size)
      .map(({ programs }) => [...programs].sort((one, other) => one - other));
  }
}
