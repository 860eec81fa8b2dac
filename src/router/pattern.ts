import { HttpError } from './reply.ts';
import type { Request } from './request.ts';

const PARAMETER = /\{([A-Za-z_]\w*)\}/g;

function decoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** Methods like `GET|POST` and a path, to match requests against. */
export class Pattern {
  readonly methods: string[];
  readonly #expression: RegExp;

  /** In `path` only `{name}` is special. `rest`, which before() gives, is a regular expression for what follows it. */
  constructor(
    methods: string,
    readonly path: string,
    private readonly rest?: string,
  ) {
    this.methods = methods.split('|').map((method) => method.trim().toUpperCase());
    const source = `${path.replace(/[.*+?^$()|[\]\\]/g, '\\$&')}(?:${rest?.replace(/^\^/, '') ?? ''})`;
    this.#expression = new RegExp(`^${source.replace(PARAMETER, '(?<$1>[^/]+)')}$`, 's');
  }

  matchesPath({ path }: Pick<Request, 'path'>): boolean {
    // A guard must also match the path as the handler reads it, where %40 is @.
    const spellings = this.rest === undefined ? [path] : [path, decoded(path)];
    // With the slash too, so that `/admin/.*` also guards the group's own `/admin`.
    return spellings.some((each) => this.#expression.test(each) || this.#expression.test(`${each}/`));
  }

  matches(request: Pick<Request, 'method' | 'path'>): boolean {
    return this.methods.includes(request.method) && this.matchesPath(request);
  }

  paramsOf({ path }: Pick<Request, 'path'>): Record<string, string> {
    const groups = Object.entries(this.#expression.exec(path)?.groups ?? {});
    try {
      return Object.fromEntries(groups.map(([name, value]) => [name, decodeURIComponent(value)]));
    } catch {
      throw new HttpError(400, 'The path holds a % that is not a valid escape');
    }
  }
}
