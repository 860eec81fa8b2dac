// The names of what a problem's folder holds for students to read. None of it affects a verdict.

export const SAMPLES = 'samples';
/** Not with a language of three letters, which would also give away a file like problem.sol.pdf. */
export const STATEMENT = /^(desc|statement|problem)(\.[a-z]{2}(-[a-z]{2})?)?\.(html|md|txt|tex|pdf)$/i;
/** Holds a package's images, and its statements in languages of three letters. */
export const STATEMENT_FILES = 'statement_files';

/** For a name at the top of the folder. Wecode shows any PDF there as the statement. */
export const isPublicName = (name: string): boolean =>
  name === SAMPLES || name === STATEMENT_FILES || STATEMENT.test(name) || /\.pdf$/i.test(name);
