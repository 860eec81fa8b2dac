/** Quotes a word where it must, so that a printed command can be pasted into a shell. */
export function shellWord(word: string): string {
  if (/^[\w@.+/=-]+$/.test(word)) return word;
  const escaped = word.replaceAll("'", "'\\''");
  return `'${escaped}'`;
}
