import { createHmac, randomUUID } from 'node:crypto';
import { errors, type JWTPayload, jwtVerify, SignJWT } from 'jose';
import type { Database, Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';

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

export async function endAllTokens(db: Queryable, { table, id }: Pick<Subject, 'table' | 'id'>): Promise<void> {
  await db.run(
    sql`REPLACE INTO wq_token_salts (account_table, user_id, salt) VALUES (${table}, ${id}, ${randomUUID()})`,
  );
}

/** JWTs that end when they expire, at logout, when the password changes, or by `endAllTokens`. */
export class Tokens {
  readonly #key: Buffer;

  constructor(
    private readonly db: Database,
    secret: string,
  ) {
    this.#key = Buffer.from(secret);
  }

  /** Changes with the password and with the account's salt, and tells nothing about them. */
  async stampOf({ table, id, passwordHash }: Subject): Promise<string> {
    const row = await this.db.first<{ salt: string }>(
      sql`SELECT salt FROM wq_token_salts WHERE account_table = ${table} AND user_id = ${id}`,
    );
    return createHmac('sha256', this.#key)
      .update(`stamp ${passwordHash}${row?.salt ?? ''}`)
      .digest('base64url')
      .slice(0, 22);
  }

  async issue(subject: Subject, lifetimeSeconds: number): Promise<string> {
    const [session, expiresAt] = [randomUUID(), Date.now() + lifetimeSeconds * 1000];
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
    const claimsOf = ({ sub = '', jti = '', stamp }: JWTPayload, isExpired: boolean): Claims => ({
      id: sub,
      session: jti,
      stamp: String(stamp),
      isExpired,
    });
    try {
      return claimsOf((await jwtVerify(token, this.#key, { algorithms: ['HS256'], audience: table })).payload, false);
    } catch (error) {
      return error instanceof errors.JWTExpired ? claimsOf(error.payload, true) : undefined;
    }
  }

  async isOpen(session: string): Promise<boolean> {
    return (await this.db.first(sql`SELECT 1 FROM wq_sessions WHERE id = ${session}`)) !== undefined;
  }

  async end(session: string): Promise<void> {
    await this.db.run(sql`DELETE FROM wq_sessions WHERE id = ${session}`);
  }
}
