/** If `most` is below `least`, as in an empty list, it gives `least`. */
export const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(value, most));
