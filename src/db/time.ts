/** Wecode's times are UTC wall-clock text, whatever zone the database server is in. */
export function parseWecodeTime(text: string | null): number | undefined {
  const ms = Date.parse(`${text?.replace(' ', 'T')}Z`);
  return Number.isNaN(ms) ? undefined : ms;
}

export function toWecodeTime(ms: number): string {
  return new Date(ms).toISOString().slice(0, 19).replace('T', ' ');
}
