import { createHmac, randomUUID } from 'node:crypto';
import { errors, type JWTPayload, jwtVerify, SignJWT } from 'jose';
import type { Database } from '../db/database.ts';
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

/** JWTs that end when they expire, at logout, or when the password changes. */
export class Tokens {
  readonly #key: Buffer;

  constructor(
    private readonly db: Database,
    secret: string,
  ) {
    this.#key = Buffer.from(secret);
  }

  /** Changes with the password, and tells nothing about it. */
  stampOf(passwordHash: string): string {
    return createHmac('sha256', this.#key).update(`stamp ${passwordHash}`).digest('base64url').slice(0, 22);
  }

  async issue({ table, id, passwordHash }: Subject, lifetimeSeconds: number): Promise<string> {
    const [session, expiresAt] = [randomUUID(), Date.now() + lifetimeSeconds * 1000];
    await this.db.run(sql`DELETE FROM wq_sessions WHERE expires_at < ${Date.now()}`);
    await this.db.insert('wq_sessions', { id: session, expires_at: Math.ceil(expiresAt) });
    return new SignJWT({ stamp: this.stampOf(passwordHash) })
      .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
      .setSubject(id)
      .setAudience(table)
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
