/**
 * Accepts anything, unless `Mistake` is a sentence, which tsc then prints. Looking the type up in an object makes tsc
 * accept what it cannot decide, as in generic code. A plain conditional type would refuse that.
 */
export type Unless<Mistake> = ([Mistake] extends [never] ? { is: unknown } : { is: Mistake })['is'];
