import { HOME } from './paths.ts';

/** `login` holds a token of the daemon's auth. `form` holds the value that each of our forms must repeat. */
type Kind = 'login' | 'form';

/** Only the pages read these cookies, so they open no route of the API. They end when the browser closes. */
export class Cookies {
  constructor(
    private readonly header: string,
    private readonly isOverTls: boolean,
  ) {}

  read(kind: Kind): string | undefined {
    return new RegExp(`(?:^|; *)${this.#nameOf(kind)}=([\\w.-]+)(?:;|$)`).exec(this.header)?.[1];
  }

  /** The value of a Set-Cookie header. An empty value removes the cookie. */
  write(kind: Kind, value: string): string {
    const reach = this.isOverTls ? 'Path=/; Secure' : `Path=${HOME}`;
    // With Strict, a student who follows a link from another site would seem logged out.
    return `${this.#nameOf(kind)}=${value}; ${reach}; HttpOnly; SameSite=Lax${value ? '' : '; Max-Age=0'}`;
  }

  /** The prefix keeps the university's other hosts from planting a cookie of this name. */
  #nameOf(kind: Kind): string {
    return `${this.isOverTls ? '__Host-' : ''}wecode_student_${kind}`;
  }
}
