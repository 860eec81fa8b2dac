import { HttpError } from './reply.ts';
import type { Request } from './request.ts';

const PARAMETER = /\{([A-Za-z_]\w*)\}/g;

/** Methods like `GET|POST` and a path, to match requests against. */
export class Pattern {
  readonly methods: string[];
  readonly #expression: RegExp;

  /** In a route's path only `{name}` is special; in a `before` path the rest is a regular expression. */
  constructor(
    methods: string,
    readonly path: string,
    syntax: 'literal' | 'regex',
  ) {
    this.methods = methods.split('|').map((method) => method.trim().toUpperCase());
    const source = syntax === 'regex' ? path : path.replace(/[.*+?^$()|[\]\\]/g, '\\$&');
    this.#expression = new RegExp(`^(?:${source.replace(PARAMETER, '(?<$1>[^/]+)')})$`, 's');
  }

  matchesPath({ path }: Request): boolean {
    // With the slash too, so that `/admin/.*` also guards the group's own `/admin`.
    return this.#expression.test(path) || this.#expression.test(`${path}/`);
  }

  matches(request: Request): boolean {
    return this.methods.includes(request.method) && this.matchesPath(request);
  }

  paramsOf({ path }: Request): Record<string, string> {
    const groups = Object.entries(this.#expression.exec(path)?.groups ?? {});
    try {
      return Object.fromEntries(groups.map(([name, value]) => [name, decodeURIComponent(value)]));
    } catch {
      throw new HttpError(400, 'The path holds a % that is not a valid escape');
    }
  }
}
