import type { Stats } from 'node:fs';

/** Differs once a file has been written to or replaced, even with the same bytes. */
export const stampOfStats = ({ ino, size, mtimeMs, ctimeMs }: Stats): string => `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
