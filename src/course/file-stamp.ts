/** The present time for a file's name. Such names sort by age. */
export const fileStamp = (): string => new Date().toISOString().replaceAll(':', '');
