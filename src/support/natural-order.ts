/** Made at first use, so that a command that sorts nothing starts sooner. */
let collator: Intl.Collator | undefined;

/** Puts `2` before `10`. */
export function inNaturalOrder(a: string, b: string): number {
  collator ??= new Intl.Collator('en', { numeric: true });
  return collator.compare(a, b);
}
