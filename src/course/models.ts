import {
  DataTypes,
  type Model,
  type ModelAttributeColumnOptions,
  type ModelAttributes,
  type ModelStatic,
  type Sequelize,
  type Transaction,
} from 'sequelize';
import { type Database, type Queryable, takeLock } from '../db/database.ts';
import { parseWecodeTime, toWecodeTime } from '../db/time.ts';

// The course's tables have few rows, so they are read through models. The queue keeps its SQL.

export type Row<Fields extends object> = Model<Fields, Partial<Fields>> & Fields;

export interface UserFields {
  id: number;
  username: string;
  password: string;
  displayName: string | null;
  email: string;
  roleId: number;
}

export interface AssignmentFields {
  id: number;
  name: string;
  open: number;
  scoreBoard: number;
  /** Both in milliseconds since 1970. */
  startTime: number;
  finishTime: number;
  /** Seconds after the end in which late work is taken. */
  extraTime: number;
  lateRule: string | null;
  userId: number | null;
  languageIds: string;
}

interface Tables {
  User: UserFields;
  Role: { id: number; name: string };
  Class: { id: number; name: string; open: number };
  Enrolment: { id: number; lopId: number; userId: number };
  Language: { id: number; extension: string };
  Problem: { id: number; name: string; allowPractice: number; diffCmd: string; diffArg: string; userId: number | null };
  ProblemLimit: { id: number; problemId: number; languageId: number; timeLimit: number; memoryLimit: number };
  Assignment: AssignmentFields;
  AssignmentProblem: {
    id: number;
    assignmentId: number;
    problemId: number;
    score: number;
    ordering: number;
    problemName: string;
  };
  AssignmentClass: { id: number; assignmentId: number; lopId: number };
  Extension: { assignmentId: number; userId: number; endsAt: number };
  ClassDeadline: { assignmentId: number; lopId: number; endsAt: number };
}

type Models = { [Name in keyof Tables]: ModelStatic<Row<Tables[Name]>> };

const { INTEGER, BIGINT, STRING } = DataTypes;

/** As Wecode writes times. Sequelize's own DATE would add a fraction and a zone on SQLite. */
const wecodeTime = (name: string): ModelAttributeColumnOptions => ({
  type: STRING,
  get() {
    const stored: unknown = this.getDataValue(name);
    return stored instanceof Date ? stored.getTime() : (parseWecodeTime(stored as string) ?? 0);
  },
  set(ms) {
    this.setDataValue(name, toWecodeTime(ms as number));
  },
});

function define(sequelize: Sequelize): Models {
  const plain = <Fields extends object>(tableName: string, columns: ModelAttributes): ModelStatic<Row<Fields>> =>
    sequelize.define(tableName, columns, { tableName, underscored: true, timestamps: false }) as unknown as ModelStatic<
      Row<Fields>
    >;
  const stamp = (): ModelAttributeColumnOptions => ({ type: STRING, defaultValue: () => toWecodeTime(Date.now()) });
  const stamped: typeof plain = (tableName, columns) =>
    plain(tableName, { ...columns, createdAt: stamp(), updatedAt: stamp() });
  const key = (): ModelAttributeColumnOptions => ({ type: BIGINT, primaryKey: true });
  return {
    User: stamped('users', { username: STRING, password: STRING, displayName: STRING, email: STRING, roleId: INTEGER }),
    Role: plain('roles', { name: STRING }),
    Class: stamped('lops', { name: STRING, open: INTEGER }),
    Enrolment: stamped('lop_user', { lopId: BIGINT, userId: BIGINT }),
    Language: plain('languages', { extension: STRING }),
    Problem: stamped('problems', {
      name: STRING,
      allowPractice: INTEGER,
      diffCmd: STRING,
      diffArg: STRING,
      userId: BIGINT,
    }),
    ProblemLimit: stamped('language_problem', {
      problemId: BIGINT,
      languageId: BIGINT,
      timeLimit: INTEGER,
      memoryLimit: INTEGER,
    }),
    Assignment: stamped('assignments', {
      name: STRING,
      open: INTEGER,
      scoreBoard: INTEGER,
      extraTime: INTEGER,
      lateRule: STRING,
      userId: BIGINT,
      languageIds: STRING,
      startTime: wecodeTime('startTime'),
      finishTime: wecodeTime('finishTime'),
    }),
    AssignmentProblem: stamped('assignment_problem', {
      assignmentId: BIGINT,
      problemId: BIGINT,
      score: INTEGER,
      ordering: INTEGER,
      problemName: STRING,
    }),
    AssignmentClass: stamped('assignment_lop', { assignmentId: BIGINT, lopId: BIGINT }),
    Extension: plain('wq_extensions', { assignmentId: key(), userId: key(), endsAt: BIGINT }),
    ClassDeadline: plain('wq_class_deadlines', { assignmentId: key(), lopId: key(), endsAt: BIGINT }),
  };
}

const defined = new WeakMap<Sequelize, Models>();

/** Pass `transaction` to every call. */
export function modelsOf({ sequelize, within }: Queryable): Models & { transaction: Transaction | undefined } {
  const models = defined.get(sequelize) ?? define(sequelize);
  defined.set(sequelize, models);
  return { ...models, transaction: within };
}

/** Runs `change` in a transaction, under a lock that lets only one change to the course run at a time. */
export function changeCourse<Result>(db: Database, change: (tx: Queryable) => Promise<Result>): Promise<Result> {
  return db.transaction(async (tx) => {
    await takeLock(tx, 'course');
    return change(tx);
  });
}
