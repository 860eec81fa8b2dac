// What tsc can tell about a job's class. Each check yields a sentence for a certain mistake, and `never` when in doubt.

import type { Unless } from '../../support/types.ts';

/** Also reads a protected member. */
type Member<Instance, Name extends string> = (Instance & Record<Name, unknown>)[Name];

type ParametersOf<Method> = Method extends (...args: infer All) => void ? All : never;

/** A plain `string` could be any word. */
type UnknownWord<Word, Known, Message> = string extends Word ? never : Word extends Known ? never : Message;

type UnknownKey<Value, Known extends string, Message extends string> = Value extends number | unknown[] | undefined
  ? never
  : {
      [Key in Exclude<keyof Value, Known> & string]: undefined extends Value[Key] ? never : `${Message}, not ${Key}`;
    }[Exclude<keyof Value, Known> & string];

type Fitting<One, Other> = Extract<One, Other | Partial<Other>>;

/** Whether a value could have both types. `Other` is `never` in an abstract class that leaves `handle` open. */
type Overlap<One, Other> = [Other] extends [never]
  ? true
  : [Fitting<One, Other> | Fitting<Other, One>] extends [never]
    ? false
    : true;

/** Whether a function needs an argument that `handle` does not get. */
type Clash<Wanted, Given extends unknown[]> = Wanted extends [infer First, ...infer Rest]
  ? Overlap<First, Given extends [] ? undefined : Given[0]> extends false
    ? true
    : Clash<Rest, Given extends [unknown?, ...infer Later] ? Later : Given>
  : false;

type Mismatch<Method, Given extends unknown[], Message> =
  true extends Clash<ParametersOf<Method>, Given> ? Message : never;

type MistakeIn<Instance, Given extends unknown[] = ParametersOf<Member<Instance, 'handle'>>> =
  | UnknownWord<Member<Instance, 'uniqueUntil'>, 'start' | 'end', 'uniqueUntil must be start or end'>
  | UnknownWord<
      Member<Instance, 'onDuplicate'>,
      'drop' | 'replace' | 'debounce',
      'onDuplicate must be drop, replace or debounce'
    >
  | (Member<Instance, 'listensTo'> extends readonly (infer Event)[]
      ? UnknownWord<Event, 'submission.judged' | 'grade.changed', 'listensTo takes submission.judged and grade.changed'>
      : never)
  | UnknownKey<
      Member<Instance, 'delayBeforeRetry'>,
      'exponential' | 'max',
      'delayBeforeRetry takes exponential and max'
    >
  | UnknownKey<Member<Instance, 'rateLimit'>, 'max' | 'seconds', 'rateLimit takes max and seconds'>
  | Mismatch<Member<Instance, 'limitKey'>, Given, 'limitKey must take the arguments of handle'>
  | Mismatch<Member<Instance, 'unique'>, Given, 'unique must take the arguments of handle'>
  | (Member<Instance, 'failed'> extends (error: never, ...args: infer Rest) => void
      ? Mismatch<(...args: Rest) => void, Given, 'failed must take an error, and then the arguments of handle'>
      : never)
  | (Instance extends { schedule: unknown }
      ? Mismatch<(...args: Given) => void, [], 'A scheduled job gets no arguments, so those of handle need defaults'>
      : never);

/**
 * What `handle` may return: anything, unless its class has a mistake. Every class overrides `handle`, so this is how
 * tsc comes to look at the class as a whole.
 */
export type SoundClass<Instance> = (Instance extends unknown ? { is: Unless<MistakeIn<Instance>> } : never)['is'];

/** Whether JSON can carry no value of this type. An optional property or a list may be left empty. */
type IsNeverJson<Value, Depth extends unknown[] = []> = Depth['length'] extends 4
  ? false
  : Value extends string | number | boolean | null | undefined | readonly unknown[]
    ? false
    : Value extends bigint | ((...args: never[]) => void)
      ? true
      : never[] extends Value
        ? false
        : true extends { [Key in keyof Value & string]: IsOnly<IsNeverJson<Value[Key], [...Depth, 0]>> }[keyof Value &
              string]
          ? true
          : false;

/** Without `strictNullChecks`, any value may be null, and nothing is certain. */
type IsOnly<Verdict> = null extends Verdict ? false : [Verdict, true] extends [true, Verdict] ? true : false;

type IsRefused<Argument> = IsOnly<
  IsNeverJson<Argument extends readonly (infer Item)[] ? Item : Exclude<Argument, undefined>>
>;

/** An optional argument may still be left out, and a list may be empty. */
type Refusal<Argument> = Argument extends undefined
  ? undefined
  : Argument extends readonly unknown[]
    ? readonly NotJson[]
    : NotJson;
type NotJson = 'plain JSON data, such as an id';

/** The parameters of `handle`, with a sentence in place of each that `dispatch` would refuse. */
export type JsonArguments<All extends unknown[]> = (true extends { [Index in keyof All]: IsRefused<All[Index]> }[number]
  ? { is: { [Index in keyof All]: IsRefused<All[Index]> extends true ? Refusal<All[Index]> : All[Index] } }
  : { is: All })['is'];
