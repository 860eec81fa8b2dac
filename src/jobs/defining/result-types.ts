/**
 * Remembers, for tsc alone, what a job's `handle` returns. Through the second member any job can be assigned to any
 * other, as when one variable holds several in turn. Its optional key keeps tsc from merging two jobs into one type.
 */
export type Returning<Base, Result> = Base & {
  readonly '~result'?: { type: Result } | { type: unknown; other?: never };
};

/** For a job's class, its call or its dispatch. */
export type ResultOf<Given> = Given extends new () => { handle(): infer Result }
  ? Awaited<Result>
  : Given extends Returning<object, infer Result>
    ? Result
    : unknown;

type Json = string | number | boolean | null | undefined | readonly Json[] | { readonly [key: string]: Json };
type Method = (...args: never[]) => unknown;

/** What is left of a value once it has been stored as JSON. A Date, for one, becomes a string. */
export type ThroughJson<Value> = unknown extends Value
  ? Value
  : Value extends Json
    ? Value
    : Value extends { toJSON(): infer Written }
      ? Written
      : Value extends readonly unknown[]
        ? number extends Value['length']
          ? ThroughJson<Value[number]>[]
          : { [Index in keyof Value]: ThroughJson<Value[Index]> }
        : Value extends ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>
          ? Record<string, never>
          : Value extends object
            ? {
                [Key in keyof Value as Value[Key] extends Method
                  ? unknown extends Value[Key]
                    ? Key
                    : never
                  : Key]: ThroughJson<Value[Key]>;
              }
            : Value;
