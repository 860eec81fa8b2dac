/** A spreadsheet runs a cell that begins like a formula, even inside quotes. */
function csvCell(text: string, needsQuotes = /[",;]/): string {
  const isFormula = /^\s*[=+\-@]/.test(text) && !/^-\d*$/.test(text);
  const safe = (isFormula ? `'${text}` : text).replace(/\p{Cc}/gu, ' ');
  return needsQuotes.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Without the last line's LF. The byte order mark is what makes Excel read UTF-8. */
export const csvOf = (rows: string[][]): string =>
  `\ufeff${rows.map((row) => row.map((cell) => csvCell(cell)).join(',')).join('\r\n')}\r`;

/** For pasting into a spreadsheet. */
export const tsvOf = (rows: string[][]): string =>
  rows.map((row) => row.map((cell) => csvCell(cell, /^"/)).join('\t')).join('\n');
