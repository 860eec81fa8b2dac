export type Value = string | number | null;
type Part = Value | Sql;

/** A statement, or a piece of one, that keeps its values apart from its text. Make one with the tag `sql`. */
export class Sql {
  /** One more than there are values: each value stands between two of them. */
  readonly #texts: string[] = [];
  readonly #values: Value[] = [];

  constructor(texts: TemplateStringsArray, parts: readonly Part[]) {
    let open = texts[0] ?? '';
    const bind = (value: Value, textAfter = ''): void => {
      this.#texts.push(open);
      this.#values.push(value);
      open = textAfter;
    };
    for (const [index, part] of parts.entries()) {
      if (part instanceof Sql) {
        open += part.#texts[0];
        for (const [at, value] of part.#values.entries()) bind(value, part.#texts[at + 1]);
      } else if (isInteger(part)) open += integerText(part);
      else bind(checkedValue(part));
      open += texts[index + 1];
    }
    this.#texts.push(open);
  }

  /** For a driver. `placeholder` gets the number of each value, from 1, and `escaped` each piece of text. */
  render(
    placeholder: (number: number) => string,
    escaped = (text: string): string => text,
  ): { text: string; values: Value[] } {
    const pieces = this.#texts.map((text, at) => (at === 0 ? escaped(text) : ` ${placeholder(at)} ${escaped(text)}`));
    return { text: pieces.join(''), values: [...this.#values] };
  }

  /** Otherwise a plain template or `join()` would make "[object Object]", and that would be bound as a value. */
  toString(): never {
    throw new TypeError('A fragment of SQL is not a string; combine fragments with sql`…` or joined()');
  }
}

const isInteger = (part: unknown): part is number => Number.isSafeInteger(part);

/**
 * Integers go into the text. libsql would bind them as REAL, which changes `/`, `%` and text columns, and SQLite limits
 * the number of bound values. The blank keeps `-${-1}` from beginning a comment.
 */
const integerText = (integer: number): string => (integer < 0 ? ` ${integer}` : String(integer));

function checkedValue(value: Value): Value {
  if (value === null || typeof value === 'string' || Number.isFinite(value)) return value;
  const given = typeof value === 'number' ? value : typeof value;
  throw new TypeError(`A value in SQL must be a string, a finite number or null, not ${given}`);
}

const QUOTED = /'[^']*'|"[^"]*"|`[^`]*`/g;
const checkedTemplates = new WeakSet<TemplateStringsArray>();

/** A value inside quotes or a comment, or a placeholder written by hand, would shift the values after it. */
function checkTemplate(texts: TemplateStringsArray): void {
  if (checkedTemplates.has(texts)) return;
  if (!Array.isArray(texts.raw)) throw new TypeError('sql is a tag: write sql`…`, not sql(…)');
  for (const text of texts) {
    const stray = /['"`?$;#]|--|\/\*/.exec(text.replace(QUOTED, ' '));
    if (stray)
      throw new TypeError(`The SQL "${text}" has a stray ${stray[0]}; write one statement, with no value in quotes`);
  }
  checkedTemplates.add(texts);
}

/** A string, number or null stays a value, whatever it holds. Another fragment is spliced in with its values. */
export function sql(texts: TemplateStringsArray, ...parts: Part[]): Sql {
  checkTemplate(texts);
  return new Sql(texts, parts);
}

function fromTexts(texts: readonly string[], parts: readonly Part[] = []): Sql {
  return new Sql(texts as TemplateStringsArray, parts);
}

/** The one way from a string to SQL. It is for the text of our own .sql files, and checks nothing. */
export function ownScript(text: string): Sql {
  return fromTexts([text]);
}

/** A table's or a column's name, quoted. */
export function identifier(name: string): Sql {
  if (typeof name !== 'string' || !/^\w+$/.test(name)) throw new TypeError(`Not a table's or a column's name: ${name}`);
  return fromTexts([`\`${name}\``]);
}

export function joined(fragments: readonly Sql[], separator: Sql = sql`, `): Sql {
  const parts = fragments.flatMap((fragment, at) => (at === 0 ? [fragment] : [separator, fragment]));
  if (!parts.every((part) => part instanceof Sql)) throw new TypeError('Only fragments of SQL can be joined');
  return fromTexts(Array<string>(parts.length + 1).fill(''), parts);
}

/**
 * Stands for an empty list. It is beyond the safe integers, and as text it suits columns of both kinds. An empty subquery
 * would make MariaDB read the whole table for an UPDATE or a DELETE.
 */
const NO_SUCH_VALUE = sql`'-9007199254740993'`;

/** The inside of `IN (…)`. An empty list matches nothing, and `NOT IN` of it everything. SQLite takes 32,766 strings. */
export function list(values: readonly (string | number)[]): Sql {
  if (!values.every((value) => isInteger(value) || typeof value === 'string'))
    throw new TypeError('A list in SQL must hold only strings and whole numbers');
  if (values.length === 0) return NO_SUCH_VALUE;
  return values.every(isInteger) ? fromTexts([values.join(',')]) : joined(values.map((value) => sql`${value}`));
}

/** True if there are none. */
export function allOf(conditions: readonly Sql[]): Sql {
  return conditions.length === 0 ? sql`(1 = 1)` : sql`((${joined(conditions, sql`) AND (`)}))`;
}

/** False if there are none. */
export function anyOf(conditions: readonly Sql[]): Sql {
  return conditions.length === 0 ? sql`(1 = 0)` : sql`((${joined(conditions, sql`) OR (`)}))`;
}
