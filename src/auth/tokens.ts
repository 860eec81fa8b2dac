import { createHmac, randomUUID } from 'node:crypto';
import { errors, type JWTPayload, jwtVerify, SignJWT } from 'jose';
import type { Database, Queryable } from '../db/database.ts';
import { list, sql } from '../db/sql.ts';
import { batched } from '../support/coalescer.ts';
import type { AuthSettings } from './settings.ts';

export interface Subject {
  table: string;
  id: string;
  passwordHash: string;
}

export interface Claims {
  id: string;
  session: string;
  stamp: string;
  isExpired: boolean;
}

const MOST_REMEMBERED = 5000;

export async function endAllTokens(db: Queryable, { table, id }: Pick<Subject, 'table' | 'id'>): Promise<void> {
  await db.run(
    sql`REPLACE INTO wq_token_salts (account_table, user_id, salt) VALUES (${table}, ${id}, ${randomUUID()})`,
  );
}

/** JWTs that end when they expire, at logout, when the password changes, or by `endAllTokens`. */
export class Tokens {
  readonly #key: Buffer;
  /** By table and token. Checking a signature costs more than all the rest of a request. */
  readonly #verified = new Map<string, JWTPayload>();
  readonly #sessionsWith = batched(
    (ids: string[]) => this.db.all<{ id: string }>(sql`SELECT id FROM wq_sessions WHERE id IN (${list(ids)})`),
    ({ id }) => id,
  );
  readonly #saltsOf = batched(
    (ids: string[]) =>
      this.db.all<{ id: string; salt: string }>(
        sql`SELECT user_id AS id, salt FROM wq_token_salts WHERE account_table = ${this.settings.DB_TABLE} AND user_id IN (${list(ids)})`,
      ),
    ({ id }) => id,
  );

  constructor(
    private readonly db: Database,
    private readonly settings: AuthSettings,
    secret: string,
  ) {
    this.#key = Buffer.from(secret);
  }

  /** Changes with the password and with the account's salt, and tells nothing about them. */
  async stampOf({ id, passwordHash }: Subject): Promise<string> {
    const [row] = await this.#saltsOf(id);
    return createHmac('sha256', this.#key)
      .update(`stamp ${passwordHash}${row?.salt ?? ''}`)
      .digest('base64url')
      .slice(0, 22);
  }

  async issue(subject: Subject, lifetimeSeconds: number): Promise<string> {
    const session = randomUUID();
    const expiresAt = Date.now() + lifetimeSeconds * 1000;
    await this.db.run(sql`DELETE FROM wq_sessions WHERE expires_at < ${Date.now()}`);
    await this.db.insert('wq_sessions', { id: session, expires_at: Math.ceil(expiresAt) });
    return new SignJWT({ stamp: await this.stampOf(subject) })
      .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
      .setSubject(subject.id)
      .setAudience(subject.table)
      .setJti(session)
      .setIssuedAt()
      .setExpirationTime(new Date(expiresAt))
      .sign(this.#key);
  }

  /** Undefined unless we signed it for this table. */
  async read(token: string, table: string): Promise<Claims | undefined> {
    const payload = this.#verified.get(`${table} ${token}`) ?? (await this.#verify(token, table));
    if (!payload) return undefined;
    const { sub = '', jti = '', stamp, exp = Number.POSITIVE_INFINITY } = payload;
    return { id: sub, session: jti, stamp: String(stamp), isExpired: exp <= Date.now() / 1000 };
  }

  async #verify(token: string, table: string): Promise<JWTPayload | undefined> {
    try {
      const { payload } = await jwtVerify(token, this.#key, { algorithms: ['HS256'], audience: table });
      if (this.#verified.size >= MOST_REMEMBERED) this.#verified.clear();
      this.#verified.set(`${table} ${token}`, payload);
      return payload;
    } catch (error) {
      return error instanceof errors.JWTExpired ? error.payload : undefined;
    }
  }

  async isOpen(session: string): Promise<boolean> {
    return (await this.#sessionsWith(session)).length > 0;
  }

  /** Ends a token of ours, whichever table it is for. */
  async end(token: string): Promise<void> {
    const verified = await jwtVerify(token, this.#key, { algorithms: ['HS256'] }).catch(() => undefined);
    if (verified?.payload.jti) await this.db.run(sql`DELETE FROM wq_sessions WHERE id = ${verified.payload.jti}`);
  }
}
