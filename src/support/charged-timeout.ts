import { activityOf } from './processes.ts';

const STEPS = 20;

/**
 * Like setTimeout, but it counts only what a process and its descendants are to blame for: their CPU time, and the time
 * in which none of them was ready to run. Waiting for a busy host's CPU is free. Returns the function that cancels it.
 */
export function setChargedTimeout(pid: number, limitMs: number, onPassed: () => void): () => void {
  const stepMs = limitMs / STEPS;
  let chargedMs = 0;
  let earlierCpuMs: number | undefined;
  // We count steps, not time. Otherwise a daemon that was suspended would wake and kill all its workers.
  const timer = setInterval(() => {
    const { cpuMs, isRunnable } = activityOf(pid);
    const usedMs = Math.max(0, cpuMs - (earlierCpuMs ?? cpuMs));
    earlierCpuMs = cpuMs;
    chargedMs += isRunnable ? Math.min(usedMs, stepMs) : stepMs;
    if (chargedMs < limitMs) return;
    clearInterval(timer);
    onPassed();
  }, stepMs);
  return () => clearInterval(timer);
}
