/** In this process's zone, like `2026-03-02 08:30:00`. */
export function formatTime(ms: number | null): string {
  if (ms === null) return '-';
  return new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}

export const formatScore = (score: number | null): string => (score === null ? '-' : `${score / 100}%`);
export const formatMemory = (kb: number): string => `${Math.round(kb / 1024)} MiB`;
